/** The entry point of `dist/cli.js`, the `dragonos` command. */
import { Command, CommanderError } from 'commander';
import { version } from '../package.json';
import { registerCc } from './commands/cc';
import { registerDap } from './commands/dap';
import { registerDisk } from './commands/disk';
import { ExitStatus, warn } from './commands/headless';
import { registerInit } from './commands/init';
import { registerRun } from './commands/run';
import { registerTest } from './commands/test';
import { BuildError, UserError } from './errors';

const program = new Command('dragonos')
  .description('Boot, test and debug DragonOS on an emulated x86-64 PC.')
  .version(version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({
    outputError: (text) =>
      warn(
        text
          .trim()
          .replace(/^error: /, '')
          .replaceAll('\n', ' '),
      ),
  });

for (const register of [
  registerRun,
  registerTest,
  registerInit,
  registerCc,
  registerDisk,
  registerDap,
]) {
  register(program);
}

function report(error: unknown): void {
  process.exitCode = ExitStatus.usage;
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) process.exitCode = ExitStatus.ok;
  } else if (error instanceof BuildError) {
    // As a compiler prints them, so that editors and terminals make links of them.
    process.stderr.write(`${error.message}\n`);
  } else if (error instanceof UserError) {
    warn(error.message);
  } else {
    throw error;
  }
}

/** An open stdin or an unused worker would otherwise keep the process alive. */
function exitWhenFlushed(): void {
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}

void program.parseAsync().catch(report).then(exitWhenFlushed);
