/** `npm run package [-- PLATFORM]` writes the VSIX in the project's root. */
import { parseArgs } from 'node:util';
import { ROOT, runScript } from './project';
import { packageVsix } from './vsix';

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    options: { target: { type: 'string' } },
    allowPositionals: true,
  });
  await packageVsix(ROOT, values.target ?? positionals[0]);
}

runScript(main);
