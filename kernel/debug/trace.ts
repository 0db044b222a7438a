/**
 * Tracepoints. The kernel tells a tracer what it does, as `tracer?.task_run(task)`, which costs one
 * test while none is attached. The tracer is outside the machine and keeps the time itself, so a
 * traced run is the same run.
 */

/** As much of a task as a tracer may look at. */
export interface TracedTask {
  readonly pid: number;
  readonly name: string;
  readonly state: string;
  readonly waiting_on: string | null;
}

export interface TracedSyscall {
  readonly name: string;
  readonly parameters: readonly {
    readonly name: string;
    readonly format: 'decimal' | 'hex' | 'string';
  }[];
}

export interface TracedIrq {
  readonly name: string;
  readonly vector: number;
  readonly registered_at: Error;
}

export interface Tracer {
  /** The task gets the processor. */
  task_run(task: TracedTask): void;
  /** It is about to sleep, and its stack shows where. */
  task_sleep(): void;
  /** The task gives it up; its state says why. */
  task_leave(task: TracedTask): void;
  task_wake(task: TracedTask): void;
  /** The rest are about the task that has the processor. */
  syscall_enter(call: TracedSyscall, args: readonly number[]): void;
  syscall_exit(result: number): void;
  fault_enter(name: string, detail: string): void;
  fault_exit(result: number): void;
  irq_enter(irq: TracedIrq): void;
  irq_exit(): void;
}

export let tracer: Tracer | null = null;

export function attach_tracer(attached: Tracer | null): void {
  tracer = attached;
}
