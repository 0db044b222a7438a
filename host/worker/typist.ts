/**
 * Decides when the next key of some text is pressed.
 *
 * Like a person, the typist types a line straight through and then waits for the guest to settle,
 * so that the next command does not land in the middle of this one's output. A guest that only
 * pauses, for its disk say, is not yet settled; one that never settles gets its keys in the end.
 */
import type { InputEvent, Nanoseconds } from '../../machine/types';
import { keystrokes, type Keystroke } from '../keys';

const MILLISECOND = 1e6;
const PATIENCE = 250 * MILLISECOND;
/** How long a guest may do nothing but wait briefly for its devices before it is typed at. */
const DEVICE_PATIENCE = 5000 * MILLISECOND;
const CTRL_C = '\x03';

export class Typist {
  private pending: Keystroke[] = [];
  private next = 0;
  /** When the wait before the next line began; `undefined` in the middle of a line. */
  private waitingSince: Nanoseconds | undefined = 0;

  /** `live`: a person is at the keyboard, whose keys go in even while the guest is busy. */
  constructor(private readonly live: boolean) {}

  get done(): boolean {
    return this.next === this.pending.length;
  }

  add(text: string, now: Nanoseconds): void {
    if (this.live && this.done && now > 0) this.waitingSince = undefined;
    this.pending = this.pending.slice(this.next).concat(keystrokes(text));
    this.next = 0;
  }

  /** The guest has started again, and must settle before it is typed at. */
  restart(now: Nanoseconds): void {
    this.waitingSince = now;
  }

  whenIdle(now: Nanoseconds, deadline: Nanoseconds): readonly InputEvent[] {
    const gap = deadline - now;
    if (gap >= PATIENCE) return this.take(now, 0);
    return this.take(now, gap >= MILLISECOND || this.live ? PATIENCE : DEVICE_PATIENCE);
  }

  whenBusy(now: Nanoseconds): readonly InputEvent[] {
    const urgent = this.live || this.pending[this.next]?.text === CTRL_C;
    return urgent ? this.take(now, PATIENCE) : [];
  }

  private take(now: Nanoseconds, patience: Nanoseconds): readonly InputEvent[] {
    if (this.done || now - (this.waitingSince ?? -Infinity) < patience) return [];
    const { text, events } = this.pending[this.next++];
    this.waitingSince = /[\r\n]/.test(text) || text === CTRL_C ? now : undefined;
    return events;
  }
}
