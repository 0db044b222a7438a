/** `npm run build`. */
import { build } from './builder';
import { runScript } from './project';

runScript(async () => void (await build()));
