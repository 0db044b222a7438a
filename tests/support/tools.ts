import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import * as os from 'node:os';
import * as path from 'node:path';
import { findTool } from '../../scripts/systemTools';

/** The path of a program that a test compares us with. A missing one fails the test. */
export function requireTool(name: string) {
  const tool = findTool(name);
  if (!tool) throw new Error(`This test needs ${name}, which is not installed. See \`npm test\`.`);
  return tool;
}

/** Runs such a program, and gives its output. */
export function runTool(name: string, ...args: string[]) {
  return execFileSync(requireTool(name), args, {
    encoding: 'utf8',
    stdio: 'pipe',
    maxBuffer: Infinity,
  });
}

let scratch: string | undefined;

/** A new, empty folder. Under vitest it goes when the run ends, and otherwise when the process does. */
export function tempFolder() {
  scratch ??= process.env.DRAGONOS_TEST_SCRATCH ?? ownScratch();
  return fs.mkdtempSync(path.join(scratch, 't'));
}

function ownScratch() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'dragonos-test-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}
