/** `dragonos test`: ktest suites, inside a booted kernel. */
import type { Command } from 'commander';
import { openSession, runToEnd, withMachineOptions, type HeadlessOptions } from './headless';
import { ExitStatus, warn } from './status';

export function registerTest(program: Command): void {
  withMachineOptions(program.command('test'))
    .description("run the kernel's ktest suites")
    .argument('[names...]', 'suites, or cases as SUITE/CASE (default: all)')
    .action(async (names: string[], options: HeadlessOptions) => {
      const session = await openSession(options, { checks: true, ktest: names }, false);
      // With no input to come, a test that sleeps for ever ends in the power button, not in a hang.
      session.endInput();
      process.exitCode = await runToEnd(session, options.timeout);
      if (session.ending?.kind === 'powerOff') {
        warn('the machine powered off before the tests finished');
        process.exitCode = ExitStatus.failed;
      }
      await session.stop();
    });
}
