/** The worker's end of the line to its session, usable without returning to the event loop. */
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { FromWorker, ToWorker } from './messages';
import { Signal, type Signals } from './signals';

export class Mailbox {
  private seen = -1;

  constructor(
    private readonly port: MessagePort,
    readonly signals: Signals,
    private readonly handle: (message: ToWorker) => void,
  ) {}

  post(message: FromWorker): void {
    this.port.postMessage(message);
  }

  postIfWanted(signal: number, message: FromWorker): void {
    if (this.signals.takeWanted(signal)) this.post(message);
  }

  setWorking(working: boolean): void {
    const { signals } = this;
    if ((signals.load(Signal.activity) & 1) !== Number(working)) signals.increment(Signal.activity);
    if (working) this.postIfWanted(Signal.wantActive, { kind: 'active' });
  }

  /** Handles the messages that have arrived. Once `enough` holds, the rest stay for the next time. */
  drain(enough?: () => boolean): void {
    const rings = this.signals.load(Signal.doorbell);
    if (rings === this.seen) return;
    for (let next; (next = receiveMessageOnPort(this.port));) {
      this.handle(next.message as ToWorker);
      if (enough?.()) return;
    }
    // Only now: a rewind leaves the loop by an exception, with messages still to come.
    this.seen = rings;
  }

  /** `wait`, during which the machine counts as idle. */
  rest(milliseconds = Infinity, enough?: () => boolean): void {
    const wasWorking = this.signals.load(Signal.activity) % 2 !== 0;
    if (wasWorking) this.setWorking(false);
    this.wait(milliseconds, enough);
    if (wasWorking) this.setWorking(true);
  }

  /** Sleeps until there is a message or the time is up, and then drains. */
  wait(milliseconds = Infinity, enough?: () => boolean): void {
    Atomics.wait(this.signals.words, Signal.doorbell, this.seen, milliseconds);
    this.drain(enough);
  }
}
