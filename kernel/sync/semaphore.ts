/** A semaphore counts the free units of something. A task that finds none sleeps until one is back. */
import type { Errno } from '../lib/errno';
import type { MaySleep } from '../sched/may_sleep';
import {
  note_semaphore_down,
  note_semaphore_up,
  note_semaphore_wanted,
  semaphore_holders,
  type SemaphoreUse,
} from './semaphore_check';
import {
  wait_event,
  wait_event_interruptible,
  wait_queue_create,
  wait_queue_init,
  wait_queue_wakeup,
  type WaitQueue,
} from './wait_queue';

export interface Semaphore {
  count: number;
  readonly waiters: WaitQueue;
  /** For the deadlock check. */
  use: SemaphoreUse;
}

export function semaphore_create(name: string, count: number): Semaphore {
  const waiters = wait_queue_create(`semaphore '${name}'`, () => semaphore_holders(semaphore.use));
  const semaphore: Semaphore = { count, waiters, use: unused(count) };
  return semaphore;
}

export function semaphore_init(semaphore: Semaphore, count: number): void {
  semaphore.count = count;
  semaphore.use = unused(count);
  wait_queue_init(semaphore.waiters);
}

/** Takes one unit, sleeping until there is one. */
export function* semaphore_down(semaphore: Semaphore): MaySleep<void> {
  note_semaphore_wanted(semaphore.use);
  // A waker only makes us runnable: another task may take the unit first.
  yield* wait_event(semaphore.waiters, () => semaphore.count > 0);
  take_unit(semaphore);
}

/** The same, but a signal ends the wait with EINTR. */
export function* semaphore_down_interruptible(semaphore: Semaphore): MaySleep<0 | Errno> {
  note_semaphore_wanted(semaphore.use);
  const result = yield* wait_event_interruptible(semaphore.waiters, () => semaphore.count > 0);
  if (result === 0) take_unit(semaphore);
  return result;
}

/** Gives one unit back. An interrupt handler may call this. */
export function semaphore_up(semaphore: Semaphore): void {
  note_semaphore_up(semaphore.use);
  semaphore.count++;
  wait_queue_wakeup(semaphore.waiters);
}

function take_unit(semaphore: Semaphore): void {
  semaphore.count--;
  note_semaphore_down(semaphore.use);
}

function unused(units: number): SemaphoreUse {
  return { role: 'unknown', units, holds: [] };
}
