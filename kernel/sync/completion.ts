/**
 * A completion says "this has happened". Unlike a bare wake-up it is remembered, so it does not
 * matter whether the waiter or the event comes first. An interrupt handler may complete one.
 */
import { EINTR, type Errno } from '../lib/errno';
import {
  PROC_INTERRUPTIBLE,
  PROC_UNINTERRUPTIBLE,
  type SleepState,
  type Task,
} from '../process/task';
import type { MaySleep } from '../sched/may_sleep';
import { clock_ns, JIFFY_NS } from '../time/clock';
import type { Holders } from './deadlock';
import { wait_queue_wakeup_all, wait_until } from './wait_queue';
import {
  wait_queue_head_create,
  wait_queue_head_init,
  wait_queue_wakeup_on_stack,
  type WaitQueueHead,
} from './wait_queue_head';

export interface Completion {
  /** How many waits can end at once; infinite after `complete_all`. */
  done: number;
  readonly waiters: WaitQueueHead;
}

/** If only one task will ever complete it, name that task, and deadlocks through it are found. */
export function completion_create(name: string, completer?: Task): Completion {
  const holders = completer && ((): Holders => ({ holds: [{ task: completer }], only: 'surely' }));
  return { done: 0, waiters: wait_queue_head_create(name, holders) };
}

export function completion_init(completion: Completion): void {
  completion.done = 0;
  wait_queue_head_init(completion.waiters);
}

/** Ends one wait, now or in the future. */
export function complete(completion: Completion): void {
  completion.done++;
  wait_queue_wakeup_on_stack(completion.waiters);
}

/** Ends every wait, now and in the future. */
export function complete_all(completion: Completion): void {
  completion.done = Infinity;
  wait_queue_wakeup_all(completion.waiters);
}

export function completion_done(completion: Completion): boolean {
  return completion.done > 0;
}

/** Does what `wait_for_completion` does if that takes no sleep, and says whether it did. */
export function try_wait_for_completion(completion: Completion): boolean {
  if (!completion_done(completion)) return false;
  completion.done--;
  return true;
}

export function* wait_for_completion(completion: Completion): MaySleep<void> {
  yield* wait(completion, PROC_UNINTERRUPTIBLE, Infinity);
}

export function* wait_for_completion_interruptible(completion: Completion): MaySleep<0 | Errno> {
  return yield* wait(completion, PROC_INTERRUPTIBLE, Infinity);
}

/** Gives the jiffies that were left, at least 1; or 0 if the time ran out. */
export function* wait_for_completion_timeout(
  completion: Completion,
  jiffies: number,
): MaySleep<number> {
  const deadline = clock_ns() + jiffies * JIFFY_NS;
  const result = yield* wait(completion, PROC_UNINTERRUPTIBLE, deadline);
  return result === 0 ? jiffies_left(deadline) : 0;
}

/** The same, or EINTR. */
export function* wait_for_completion_interruptible_timeout(
  completion: Completion,
  jiffies: number,
): MaySleep<number | Errno> {
  const deadline = clock_ns() + jiffies * JIFFY_NS;
  const result = yield* wait(completion, PROC_INTERRUPTIBLE, deadline);
  if (result === EINTR) return EINTR;
  return result === 0 ? jiffies_left(deadline) : 0;
}

export function* wait_for_multicompletion(completions: readonly Completion[]): MaySleep<void> {
  for (const completion of completions) yield* wait_for_completion(completion);
}

function* wait(completion: Completion, state: SleepState, deadline: number): MaySleep<0 | Errno> {
  const take = (): boolean => try_wait_for_completion(completion);
  return yield* wait_until(completion.waiters, take, state, deadline);
}

function jiffies_left(deadline: number): number {
  return Math.max(1, Math.ceil((deadline - clock_ns()) / JIFFY_NS));
}
