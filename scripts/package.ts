/** `npm run package [-- PLATFORM]` writes the VSIX in the project's root. */
import { program } from 'commander';
import { ROOT, runScript } from './project';
import { packageVsix, TARGETS } from './vsix';

program.name('npm run package --').argument('[platform]', TARGETS.join(', ')).parse();

runScript(async () => void (await packageVsix(ROOT, program.args[0])));
