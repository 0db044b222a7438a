import { spawnSync } from 'node:child_process';
import { expect } from 'vitest';
import { CLI } from '../../../scripts/vscode/paths';
import type { Studio } from '../harness';

/** In a launch setting, VS Code would expand this. */
const RECORDING = '${userHome}.rec';

/** Needs the throw that the breakpoint scene plants. */
export function recordCrash(project: string) {
  const args = [CLI, 'run', '--record', RECORDING, '--timeout', '120'];
  expect(spawnSync(process.execPath, args, { cwd: project, input: 'rmdir bin\n' }).status).toBe(70);
}

export async function replayCrash(studio: Studio) {
  await studio.command('View: Show Explorer');
  await studio.row(RECORDING).click({ button: 'right' });
  await studio.chooseFromMenu('Replay a Recording…');
  await studio.message('run as code').getByRole('button', { name: 'Replay' }).click();
  await studio.waitForMachine('panicked');
  await studio.row(/^sys_unlink_at.*names\.ts/).waitFor();
  await studio.row(/^flags.*0x200/).waitFor();
}
