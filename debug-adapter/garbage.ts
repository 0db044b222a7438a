import { Session } from 'node:inspector';

/**
 * A machine's RAM and its compiled code go back to the system only when V8 collects the small
 * objects that stand for them. It does not count their size, so it would seldom trouble to.
 */
export function collectGarbage(): void {
  const session = new Session();
  session.connect();
  session.post('HeapProfiler.collectGarbage', () => setImmediate(() => session.disconnect()));
}
