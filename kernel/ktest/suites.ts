/** Every suite, in the order in which they run. */
import type { KtestSuite } from './ktest';
import { interrupts_suite } from './test_interrupts';
import { locks_suite } from './test_locks';
import { sched_suite } from './test_sched';
import { wait_suite } from './test_wait';

export const suites: readonly KtestSuite[] = [
  // Tasks
  locks_suite,
  wait_suite,
  sched_suite,
  interrupts_suite,
];
