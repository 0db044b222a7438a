/** Snapshots of the tasks and of the interrupts. */
import { irq_actions } from '../../arch/irq';
import { mm_resident_bytes } from '../../mm/address_space';
import { all_tasks } from '../../process/pid';
import type { Task, TaskState } from '../../process/task';
import { current, idle_task } from '../../sched/current';

export interface TaskSnapshot {
  readonly pid: number;
  readonly ppid: number;
  readonly name: string;
  readonly state: TaskState;
  readonly waiting_on: string | null;
  /** Whether it has the processor. */
  readonly is_current: boolean;
  readonly is_kthread: boolean;
  /** The program's path on the disk. */
  readonly path: string | null;
  /** Nanoseconds. */
  readonly vruntime: number;
  readonly cpu_time: number;
  readonly resident_bytes: number;
}

export interface InterruptSnapshot {
  readonly vector: number;
  readonly name: string;
  readonly count: number;
}

export function tasks(): TaskSnapshot[] {
  return all_tasks().map((task) => ({
    pid: task.pid,
    ppid: task.parent?.pid ?? 0,
    name: task.name,
    state: task.state,
    waiting_on: task.waiting_on,
    is_current: task === current,
    is_kthread: task.kthread !== null,
    path: task.program?.path ?? null,
    vruntime: task.vruntime,
    cpu_time: task.cpu_time,
    resident_bytes: task.mm ? mm_resident_bytes(task.mm) : 0,
  }));
}

export function interrupts(): InterruptSnapshot[] {
  return irq_actions().map(({ vector, name, count }) => ({ vector, name, count }));
}

/** The tasks themselves, for a debugger to walk their stacks. */
export function live_tasks(): Task[] {
  return all_tasks();
}

/** Null while the kernel boots or idles. */
export function current_task(): Task | null {
  return current === idle_task ? null : current;
}
