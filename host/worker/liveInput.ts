/** The machine's input as it comes from a person or a script. */
import type { InputEvent, InputSource, Nanoseconds, Wake } from '../../machine/types';
import type { Mailbox } from './mailbox';
import { Pacer } from './pacer';
import { Typist } from './typist';

export interface InputHooks {
  /** Messages have been handled, and the guest has not woken. May block. */
  onStillIdle(): void;
  /** The guest has ignored the final power button. */
  onStuck(): never;
}

export class LiveInput implements InputSource {
  readonly typist: Typist;
  private readonly pacer: Pacer | undefined;
  private events: InputEvent[] = [];
  private script: 'open' | 'ended' | 'powerButtonPressed' = 'open';

  constructor(
    private readonly mailbox: Mailbox,
    interactive: boolean,
    private readonly hooks: InputHooks,
  ) {
    this.typist = new Typist(interactive);
    this.pacer = interactive ? new Pacer() : undefined;
  }

  add(events: readonly InputEvent[]): void {
    this.events.push(...events);
  }

  end(): void {
    if (this.script === 'open') this.script = 'ended';
  }

  poll(now: Nanoseconds): readonly InputEvent[] {
    this.mailbox.drain();
    return this.events.length > 0 ? this.events.splice(0) : this.typist.whenBusy(now);
  }

  idle(now: Nanoseconds, deadline: Nanoseconds): Wake {
    this.pacer?.settle(now);
    this.mailbox.drain();
    for (let at = now; ;) {
      this.hooks.onStillIdle();
      const inputs = this.inputsWhenIdle(at, deadline);
      if (inputs.length > 0) return { at, inputs };

      const unpaced = deadline === Infinity ? Infinity : 0;
      const wait = this.pacer?.millisecondsUntil(deadline) ?? unpaced;
      if (wait <= 0) return { at: deadline, inputs };

      this.mailbox.rest(wait);
      at = Math.min(Math.max(this.pacer?.guestTime() ?? now, now), deadline);
    }
  }

  private inputsWhenIdle(now: Nanoseconds, deadline: Nanoseconds): readonly InputEvent[] {
    if (this.events.length > 0) return this.events.splice(0);
    if (!this.typist.done) return this.typist.whenIdle(now, deadline);
    if (this.script === 'open' || deadline !== Infinity) return [];
    if (this.script === 'powerButtonPressed') this.hooks.onStuck();
    this.script = 'powerButtonPressed';
    return [{ kind: 'powerButton' }];
  }
}
