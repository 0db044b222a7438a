/** A semaphore counts the free units of something. A task that finds none sleeps until one is back. */
import type { Errno } from '../lib/errno';
import type { MaySleep } from '../sched/may_sleep';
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
}

export function semaphore_create(name: string, count: number): Semaphore {
  return { count, waiters: wait_queue_create(`semaphore '${name}'`) };
}

export function semaphore_init(semaphore: Semaphore, count: number): void {
  semaphore.count = count;
  wait_queue_init(semaphore.waiters);
}

/** Takes one unit, sleeping until there is one. */
export function* semaphore_down(semaphore: Semaphore): MaySleep<void> {
  // A waker only makes us runnable: another task may take the unit first.
  yield* wait_event(semaphore.waiters, () => semaphore.count > 0);
  semaphore.count--;
}

/** The same, but a signal ends the wait with EINTR. */
export function* semaphore_down_interruptible(semaphore: Semaphore): MaySleep<0 | Errno> {
  const result = yield* wait_event_interruptible(semaphore.waiters, () => semaphore.count > 0);
  if (result === 0) semaphore.count--;
  return result;
}

/** Gives one unit back. An interrupt handler may call this. */
export function semaphore_up(semaphore: Semaphore): void {
  semaphore.count++;
  wait_queue_wakeup(semaphore.waiters);
}
