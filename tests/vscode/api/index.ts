/** The entry of the suite that runs inside VS Code's extension host. */
import Mocha from 'mocha';
import { PATIENCE_MS } from '../../../scripts/vscode/workbench';

export async function run() {
  const mocha = new Mocha({ timeout: 2 * PATIENCE_MS, slow: Infinity, color: false });
  // Mocha offers `describe` and `it` only to files that it loads itself, or after this event.
  mocha.suite.emit('pre-require', globalThis, 'api', mocha);
  await import('./machine');
  await import('./editing');
  const total = mocha.suite.total();
  const failures = await new Promise<number>((resolve) => mocha.run(resolve));
  if (failures > 0 || total === 0) throw new Error(`${failures} of ${total} tests failed`);
}
