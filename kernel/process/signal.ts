/**
 * Signals, in their simplest form: a process cannot catch one, so every signal ends it, with
 * status 128 plus the signal's number.
 *
 * Nobody ends a task from outside, since it may be holding locks or memory. The sender leaves a
 * note and cuts short an interruptible sleep; the task unwinds, and exits on its way to ring 3.
 */
import { EINVAL, EPERM, ESRCH, type Errno } from '../lib/errno';
import { current } from '../sched/current';
import { process_wakeup } from '../sched/sched';
import { check_signal_ends } from '../sync/deadlock';
import { all_tasks, find_task, INIT_PID } from './pid';
import { PROC_INTERRUPTIBLE, type Task } from './task';

export const SIGINT = 2;
export const SIGILL = 4;
export const SIGTRAP = 5;
export const SIGFPE = 8;
export const SIGKILL = 9;
export const SIGSEGV = 11;
const SIGNAL_MAX = 64;

/** The process group that Ctrl+C ends, or 0. */
let foreground_pgid = 0;

export function signal_status(signal: number): number {
  return 128 + signal;
}

/** Whether the current task should give up what it is doing and return EINTR. */
export function signal_pending(): boolean {
  return current.pending_signal !== 0;
}

/** Signal 0 does nothing. Interrupt handlers may call this. */
export function send_signal(task: Task, signal: number): void {
  if (signal === 0) return;
  if (task.pending_signal === 0) check_signal_ends(task);
  task.pending_signal ||= signal;
  if (task.state === PROC_INTERRUPTIBLE) process_wakeup(task);
}

/** The system cannot go on without init or its kernel threads. */
export function may_signal(task: Task): boolean {
  return task.pid !== INIT_PID && task.kthread === null;
}

/** Ctrl+C. Says whether a foreground group took it; if not, it is an ordinary key. */
export function interrupt_foreground(): boolean {
  return foreground_pgid !== 0 && signal_all(group_members(foreground_pgid), SIGINT) === 0;
}

/** A positive `pid` is one process, 0 the caller's group, -1 all others, and below that group -`pid`. */
export function sys_kill(pid: number, signal: number): 0 | Errno {
  if (signal < 0 || signal > SIGNAL_MAX) return EINVAL;
  if (pid === -1) {
    const others = all_tasks().filter((task) => task !== current && may_signal(task));
    return signal_all(others, signal);
  }
  if (pid <= 0) return signal_all(group_members(-pid || current.pgid), signal);
  const task = find_task(pid);
  return task ? signal_all([task], signal) : ESRCH;
}

/** Moves the caller or one of its children into a group. A 0 stands for the caller, or that process. */
export function sys_setpgid(pid: number, pgid: number): 0 | Errno {
  if (pgid < 0) return EINVAL;
  const task = pid === 0 ? current : find_task(pid);
  if (!task || (task !== current && task.parent !== current)) return ESRCH;
  const own_group = pgid === 0 || pgid === task.pid;
  if (!own_group && group_members(pgid).length === 0) return EPERM;
  task.pgid = own_group ? task.pid : pgid;
  return 0;
}

export function sys_set_foreground(pgid: number): 0 | Errno {
  if (pgid < 0) return EINVAL;
  foreground_pgid = pgid;
  return 0;
}

function group_members(pgid: number): Task[] {
  return all_tasks().filter((task) => task.pgid === pgid && task.kthread === null);
}

function signal_all(tasks: readonly Task[], signal: number): 0 | Errno {
  if (tasks.length === 0) return ESRCH;
  const targets = signal === 0 ? tasks : tasks.filter(may_signal);
  for (const task of targets) send_signal(task, signal);
  return targets.length > 0 ? 0 : EPERM;
}
