import { describe, expect, test } from 'vitest';
import { runPlanted, stack } from './planted';

const IN_TASK = 'In task ktest (pid #)';
const IN_HANDLER = "In the handler of interrupt 'planted', on top of task ktest (pid #)";

async function expectPanic(name: string, message: RegExp, ...stacks: [string, string][]) {
  const { status, stdout } = await runPlanted(`bugs/${name}`);
  expect(stdout.split('Kernel panic: ')[1] ?? stdout).toMatch(message);
  for (const [heading, comment] of stacks) expect(stdout).toMatch(stack(heading, comment));
  expect(status).toBe(70);
}

describe('the lock checks catch', () => {
  test('a sleep with a spinlock held', () =>
    expectPanic(
      'sleeps_with_spinlock',
      /^Check failed: sleeping with a spinlock held\n.* sleeps while it holds spinlock 'a'/,
      [IN_TASK, 'sleeps'],
      ["The spinlock 'a' was taken here", 'locks before sleep'],
    ));

  test('a mutex under a spinlock, even if it happens to be free', () =>
    expectPanic(
      'mutex_under_spinlock',
      /^Check failed: sleeping with a spinlock held\n.* takes mutex 'm'/,
      [IN_TASK, 'might sleep'],
      ["The spinlock 'a' was taken here", 'locks before mutex'],
    ));

  test('a lock taken twice', () =>
    expectPanic(
      'takes_twice',
      /^Check failed: lock taken twice\n/,
      [IN_TASK, 'second time'],
      ["The mutex 'm' was taken here", 'first time'],
    ));

  test('a handler that takes the lock of the task under it', () =>
    expectPanic(
      'shares_with_handler',
      /^Check failed: lock taken twice\n[^]*spin_lock_irqsave/,
      [IN_HANDLER, 'handler locks'],
      ["The spinlock 'a' was taken here", 'task locks'],
    ));

  test('a lock that a handler takes, and a task once took with interrupts on', () =>
    expectPanic(
      'handler_after_task',
      /^Check failed: spinlock shared with an interrupt\n.* 'a' is taken in an interrupt handler, and in a task with/,
      [IN_HANDLER, 'handler comes later'],
      ['Earlier, a task took it here', 'open in a task'],
    ));

  test("the same the other way round, with a timer's softirq", () =>
    expectPanic(
      'task_after_timer',
      /^Check failed: spinlock shared with an interrupt\n.* 'b' is taken in a softirq, and in a task with/,
      [IN_TASK, 'task comes later'],
      ['Earlier, a softirq took it here', 'timer locks'],
    ));

  test('opposite orders through a third lock, with no deadlock', () =>
    expectPanic(
      'opposite_orders',
      /^Check failed: locks taken in opposite orders\n/,
      [IN_TASK, 'c then a'],
      ["Earlier, spinlock 'b' was taken under spinlock 'a' here", 'a then b'],
      ["Earlier, spinlock 'c' was taken under spinlock 'b' here", 'b then c'],
    ));

  test('a deadlock, with who holds what', () =>
    expectPanic(
      'deadlock',
      /^Check failed: deadlock\nktest .* waits for mutex 'n', held by ktest helper .*\nktest helper .* waits for mutex 'm', held by ktest \(/,
      [IN_TASK, 'wants n'],
      ["ktest helper (pid #) took mutex 'n' here", 'holds n'],
      ['ktest helper (pid #) waits here', 'wants m'],
      ["ktest (pid #) took mutex 'm' here", 'holds m'],
    ));

  test('a semaphore that has served as a lock, and is taken twice', () =>
    expectPanic(
      'semaphore_twice',
      /^Check failed: deadlock\nktest .* waits for semaphore 's', held by itself/,
      [IN_TASK, 'second down'],
      ["ktest (pid #) took semaphore 's' here", 'first down'],
    ));

  test('a deadlock through a mutex and every unit of a semaphore', () =>
    expectPanic(
      'pool_and_mutex',
      /^Check failed: deadlock\nktest .* semaphore 'pool', held by ktest helper .* and ktest helper .*\n(ktest helper .* mutex 'm', held by ktest \(.*\n){2}/,
      [IN_TASK, 'wants a unit'],
      ["ktest helper (pid #) took semaphore 'pool' here", 'holds a unit'],
      ['ktest helper (pid #) waits here', 'wants m with a unit'],
      ["ktest (pid #) took mutex 'm' here", 'holds m for the pool'],
    ));

  test("a deadlock through the completion of a thread's exit", () =>
    expectPanic(
      'stops_a_waiter',
      /^Check failed: deadlock\nktest helper .* mutex 'm'.*\nktest .* waits for ktest helper to exit/,
      ['ktest (pid #) waits here', 'stops it'],
    ));

  test('a wait under a spinlock, even if it need not sleep', () =>
    expectPanic('completion_under_spinlock', /^Check failed: sleeping .*\n.* wait for the job/, [
      IN_TASK,
      'need not sleep',
    ]));

  test('a lock that is never released', () =>
    expectPanic('exits_with_lock', /^Check failed: lock never released\n/, [
      "The mutex 'm' was taken here",
      'never unlocked',
    ]));

  test('an unlock by a task that is not the owner', () =>
    expectPanic('unlocks_without_lock', /but nobody holds it/, [IN_TASK, 'stray unlock']));
});

describe('the kernel panics, with the line, at', () => {
  test('an exception in a task that has slept', () =>
    expectPanic('throws', /^TypeError: /, [IN_TASK, 'throws']));

  test('an exception in an interrupt handler', () =>
    expectPanic(
      'throws_in_handler',
      /^Error: planted\n/,
      [IN_HANDLER, 'handler throws'],
      [IN_HANDLER, 'interrupted'],
    ));

  test('a page fault of its own', () =>
    expectPanic('reads_null', /^page fault: read of unmapped address 0x8\n/, [
      IN_TASK,
      'null read',
    ]));

  test("a sleep with another task's node", () =>
    expectPanic('sleeps_with_another_node', /^a task can sleep only/, [IN_TASK, 'not its node']));

  test('a timeout that is not a number', () =>
    expectPanic('waits_for_nan', /^a timer's time is not a number\n/, [IN_TASK, 'no time']));

  test('endless recursion', () =>
    expectPanic('overflows', /^RangeError: [^]* the same, \d+ more\n/, [IN_TASK, 'recursion']));
});
