/** `dragonos dap` */
import type { Command } from 'commander';

export function registerDap(program: Command): void {
  program
    .command('dap')
    .description('run the debug adapter on stdin and stdout, for any DAP client')
    .action(async () => {
      const { serveStdio } = await import('../../debug-adapter/server');
      await serveStdio();
    });
}
