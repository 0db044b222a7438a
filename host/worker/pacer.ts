/** Keeps an idle guest's clock in step with the wall clock. */
import type { Nanoseconds } from '../../machine/types';

/** Drift that the next sleep makes up for. More than this, after a breakpoint say, is forgiven. */
const MAX_DRIFT_MS = 50;

export class Pacer {
  /** The wall time, in milliseconds, at which the guest's clock read zero. */
  private origin = 0;

  /** Call when the guest goes idle. */
  settle(now: Nanoseconds): void {
    if (Math.abs(this.millisecondsUntil(now)) > MAX_DRIFT_MS) {
      this.origin = performance.now() - now / 1e6;
    }
  }

  millisecondsUntil(time: Nanoseconds): number {
    return this.origin + time / 1e6 - performance.now();
  }

  /** What the guest's clock should read. */
  guestTime(): Nanoseconds {
    return Math.round((performance.now() - this.origin) * 1e6);
  }
}
