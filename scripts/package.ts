/** `npm run package [-- PLATFORM]` writes the VSIX in the project's root. */
import { program } from 'commander';
import { ROOT, runScript } from './project';
import { packageVsix, TARGETS } from './vsix';

program
  .name('npm run package --')
  .argument('[platform]', TARGETS.join(', '))
  .option('--out <folder>', 'where to write it', ROOT)
  .parse();

runScript(
  async () => void (await packageVsix(program.opts<{ out: string }>().out, program.args[0])),
);
