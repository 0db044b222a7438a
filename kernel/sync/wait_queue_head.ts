/**
 * The manual's second kind of wait queue: a head that carries a spinlock for the state that its
 * tasks wait on, and whose nodes the sleepers bring themselves. Every function of wait_queue.ts
 * works on it too.
 */
import {
  PROC_INTERRUPTIBLE,
  PROC_UNINTERRUPTIBLE,
  type SleepState,
  type Task,
} from '../process/task';
import type { MaySleep } from '../sched/may_sleep';
import type { Holders } from './deadlock';
import { spin_init, spinlock_create, type Spinlock } from './spinlock';
import {
  sleep_in_queue,
  wait_queue_create,
  wait_queue_init,
  wait_queue_wakeup,
  type WaitQueue,
  type WaitQueueNode,
} from './wait_queue';

export interface WaitQueueHead extends WaitQueue {
  readonly lock: Spinlock;
}

export function wait_queue_head_create(name: string, holders?: () => Holders): WaitQueueHead {
  return { ...wait_queue_create(name, holders), lock: spinlock_create(name) };
}

export function wait_queue_head_init(head: WaitQueueHead): void {
  wait_queue_init(head);
  spin_init(head.lock);
}

export function* wait_queue_sleep_with_node(
  head: WaitQueueHead,
  node: WaitQueueNode,
): MaySleep<void> {
  yield* sleep_in_queue(head, node, PROC_UNINTERRUPTIBLE);
}

export function* wait_queue_sleep_with_node_unlock(
  head: WaitQueueHead,
  node: WaitQueueNode,
  lock: Spinlock,
): MaySleep<void> {
  yield* sleep_in_queue(head, node, PROC_UNINTERRUPTIBLE, lock);
}

export function* wait_queue_sleep_with_node_interruptible(
  head: WaitQueueHead,
  node: WaitQueueNode,
): MaySleep<void> {
  yield* sleep_in_queue(head, node, PROC_INTERRUPTIBLE);
}

/** The manual's spelling. */
export { wait_queue_sleep_with_node_interruptible as wait_queue_sleep_with_node_interriptible };

/** Wakes the first task that sleeps in `state`, or in either. Its node is its own to use again. */
export function wait_queue_wakeup_on_stack(head: WaitQueueHead, state?: SleepState): Task | null {
  return wait_queue_wakeup(head, state);
}
