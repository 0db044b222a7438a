import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { runTests } from '@vscode/test-electron';
import { build } from 'esbuild';
import { expect, inject, onTestFinished, test } from 'vitest';
import { ROOT } from '../../scripts/project';
import { TEST_SETTINGS } from '../../scripts/vscode/browser';
import { CACHE, CLI } from '../../scripts/vscode/paths';

/** The executable of a desktop VS Code to run the suite in, or `download` to fetch one. */
const desktop = process.env.DRAGONOS_DESKTOP_VSCODE;

test('the API suite passes inside VS Code', async () => {
  const project = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'dragonos-')));
  onTestFinished(() => fs.rmSync(project, { recursive: true, force: true, maxRetries: 5 }));
  execFileSync(process.execPath, [CLI, 'init', project]);

  const suite = path.join(CACHE, 'api-suite.js');
  await build({
    entryPoints: [path.join(ROOT, 'tests', 'vscode', 'api', 'index.ts')],
    outfile: suite,
    bundle: true,
    platform: 'node',
    external: ['vscode', 'mocha'],
  });

  const { port, settingsFile } = inject('server');
  fs.writeFileSync(settingsFile, JSON.stringify(TEST_SETTINGS));
  const launcher = ['--import', 'tsx', path.join('scripts', 'vscode', 'launcher.ts')];
  const vscode = desktop
    ? { vscodeExecutablePath: desktop === 'download' ? undefined : desktop, launchArgs: [project] }
    : {
        vscodeExecutablePath: process.execPath,
        launchArgs: [...launcher, project, `--port=${port}`],
      };
  const status = await runTests({
    extensionDevelopmentPath: ROOT,
    extensionTestsPath: suite,
    ...vscode,
  });
  expect(status).toBe(0);
});
