import path from 'node:path';
import { runTests } from '@vscode/test-electron';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../../scripts/project';
import { CACHE } from '../../scripts/vscode/paths';
import { newProject } from '../support/boot';
import { tempFolder } from '../support/tools';

/** The executable of a desktop VS Code to run the suite in, or `download` to fetch one. */
const desktop = process.env.DRAGONOS_DESKTOP_VSCODE;

test('the API suite passes inside VS Code', async () => {
  const project = newProject();

  const suite = path.join(CACHE, 'api-suite.js');
  await build({
    entryPoints: [path.join(ROOT, 'tests', 'vscode', 'api', 'index.ts')],
    outfile: suite,
    bundle: true,
    platform: 'node',
    external: ['vscode', 'mocha'],
  });

  const launcher = ['--import', 'tsx', path.join('scripts', 'vscode', 'launcher.ts')];
  const vscode = desktop
    ? { vscodeExecutablePath: desktop === 'download' ? undefined : desktop, launchArgs: [project] }
    : {
        vscodeExecutablePath: process.execPath,
        launchArgs: [...launcher, project, `--user-data-dir=${tempFolder()}`],
      };
  const status = await runTests({
    extensionDevelopmentPath: ROOT,
    extensionTestsPath: suite,
    ...vscode,
  });
  expect(status).toBe(0);
});
