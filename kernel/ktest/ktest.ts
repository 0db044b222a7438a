/**
 * Tests that run inside the booted kernel. A suite is a file `test_<name>.ts`, listed in suites.ts:
 *
 *     export const kfifo_suite = ktest_suite('kfifo', {
 *       starts_empty() { assert(...); },
 *       *wakes_its_reader() { yield* ...; },
 *     });
 *
 * `dragonos test kfifo/starts_empty` runs one case. Editors find cases by this shape, so keep it.
 */
import { is_err, type Errno } from '../lib/errno';
import { kthread_detach, kthread_run, type ThreadFunction } from '../process/kthread';
import type { MaySleep } from '../sched/may_sleep';
import { run_until_aborted } from './assert';

export { assert, assert_equal, kTEST, must } from './assert';

/** A generator, if it needs to sleep. */
export type KtestCase = () => MaySleep<void> | void;

export interface KtestSuite {
  readonly name: string;
  readonly cases: Readonly<Record<string, KtestCase>>;
}

export function ktest_suite(name: string, cases: Record<string, KtestCase>): KtestSuite {
  return { name, cases };
}

/** Runs `test(arg)` in a kernel thread of its own, and gives that thread's pid without waiting. */
export function* ktest_start<Arg>(test: ThreadFunction<Arg>, arg: Arg): MaySleep<number | Errno> {
  const thread = yield* kthread_run(() => run_until_aborted(test, arg), null, 'ktest');
  if (is_err(thread)) return thread;
  kthread_detach(thread);
  return thread.pid;
}
