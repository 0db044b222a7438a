/** `wait4`: a parent collects a dead child's exit code, and with that the child is gone. */
import type { VirtAddr } from '@dragonos/hal';
import { ECHILD, EINVAL, is_err, type Errno } from '../lib/errno';
import { NULL } from '../mm/address';
import { write_user_bytes } from '../mm/uaccess';
import { current } from '../sched/current';
import type { MaySleep } from '../sched/may_sleep';
import { wait_event_interruptible } from '../sync/wait_queue';
import { find_task, task_free } from './pid';
import type { Task } from './task';

/** Return 0 instead of sleeping. */
const WNOHANG = 1;
const ANY_CHILD = -1;

/** A positive `pid` is one child, -1 any, 0 any in the caller's group, and below that group -`pid`. */
export function* sys_wait4(
  pid: number,
  status_addr: VirtAddr,
  options: number,
): MaySleep<number | Errno> {
  if (options & ~WNOHANG) return EINVAL;

  if (!(options & WNOHANG)) {
    const over = (): boolean =>
      !!first_of(current.zombies, pid) || !first_of(current.children, pid);
    const interrupted = yield* wait_event_interruptible(current.child_exited, over);
    if (is_err(interrupted)) return interrupted;
  }
  const zombie = first_of(current.zombies, pid);
  if (!zombie) return first_of(current.children, pid) ? 0 : ECHILD;

  // The zombie stays until the code is delivered, so that a bad pointer loses nothing.
  if (status_addr !== NULL) {
    const status = new Uint8Array(Int32Array.of(zombie.exit_code).buffer);
    const written = yield* write_user_bytes(status_addr, status);
    if (is_err(written)) return written;
  }
  if (current.zombies.has(zombie)) task_free(zombie);
  return zombie.pid;
}

/** The first of `tasks` that `pid` selects. */
function first_of(tasks: ReadonlySet<Task>, pid: number): Task | null {
  if (pid > 0) {
    const task = find_task(pid);
    return task && tasks.has(task) ? task : null;
  }
  for (const task of tasks) {
    if (pid === ANY_CHILD || task.pgid === (-pid || current.pgid)) return task;
  }
  return null;
}
