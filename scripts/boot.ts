/** `npm run boot`: builds, and boots to the shell in this terminal. Options go to `dragonos run`. */
import * as path from 'node:path';
import { DIST } from '../host/paths';
import { build } from './builder';
import { progress, runNode, runScript } from './project';

runScript(async () => {
  progress('Building.');
  await build();
  return runNode([path.join(DIST, 'cli.js'), 'run', ...process.argv.slice(2)]);
});
