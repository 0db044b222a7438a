/** `npm test`: vitest, then the tests in VS Code. With arguments, only vitest, which gets them. */
import * as path from 'node:path';
import { build } from './builder';
import { progress, ROOT, runNode, runScript } from './project';
import { installPackages, missingPackages, TEST_TOOLS } from './systemTools';
import { runVsCodeTests } from './vscode';
import { findBrowser } from './vscode/programs';

runScript(async () => {
  const args = process.argv.slice(2);
  const browser = args.length > 0 || findBrowser() ? [] : ['chromium'];
  installPackages([...missingPackages(TEST_TOOLS), ...browser]);

  progress('Building.');
  await build();
  const status = runNode([path.join(ROOT, 'node_modules', 'vitest', 'vitest.mjs'), 'run', ...args]);
  if (status !== 0 || args.length > 0) return status;
  return runVsCodeTests() ? 0 : 1;
});
