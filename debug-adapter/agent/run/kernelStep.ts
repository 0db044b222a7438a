/**
 * Steps in the kernel. A step ends only in a call that was on its task's stack when it began, or
 * for Step Into, in a call made straight from there. So no interrupt and no other task can end it,
 * however long the task sleeps.
 */
import type { KernelFrame } from '../stack/frames';
import type { Task } from '../target/kernel';
import type { Target } from '../target/target';
import type { Execution } from './execution';
import { EVERYWHERE, STEP, type Moment, type Watcher } from './watcher';

export type StepKind = 'over' | 'in' | 'out';

export interface KernelStart {
  /** Innermost first. */
  readonly frames: readonly KernelFrame[];
  readonly task: Task | undefined;
  readonly moment: Moment;
}

function sitesOf(frames: readonly KernelFrame[]): number[] {
  return frames.flatMap(({ owner }) => owner?.probes ?? []);
}

export function kernelStep(
  target: Target,
  execution: Execution,
  { frames, task, moment }: KernelStart,
  kind: StepKind,
): Watcher {
  const [top] = frames;
  const { line } = target.code.sourceAt(top.offset);
  const calls = new Set(frames.slice(kind === 'out' ? 1 : 0).map(({ call }) => call));
  const depth = execution.interruptions.length;
  let entering = kind === 'in' && top.liveIndex !== undefined;

  return {
    sites: () => (entering ? EVERYWHERE : sitesOf(frames)),
    // Leaving the kernel for the task's program is a step like any other.
    instructions: () => (task && target.kernel.current === task ? EVERYWHERE : []),
    see(event) {
      if (event.kind === 'instruction') return target.kernel.current === task ? STEP : undefined;
      if (event.kind !== 'statement') return undefined;
      const { site, call } = event;
      if (calls.has(call)) {
        const sameLine = call === top.call && site.line === line && site.offset > top.offset;
        return sameLine ? undefined : STEP;
      }
      if (!entering || execution.interruptions.length > depth) return undefined;
      // An older call that is not ours can only be the scheduler's: the task has gone to sleep.
      entering = call > moment.calls;
      return entering ? STEP : undefined;
    },
  };
}

/** Asks for a stop at the start of each line that the calls now on the stack have run. */
export function kernelLineStarts(frames: readonly KernelFrame[]): Watcher {
  const calls = new Set(frames.map(({ call }) => call));
  let last = { call: 0, line: 0, offset: 0 };
  return {
    sites: () => sitesOf(frames),
    see(event) {
      if (event.kind !== 'statement' || !calls.has(event.call)) return undefined;
      const { line, offset } = event.site;
      const sameLine = event.call === last.call && line === last.line && offset > last.offset;
      last = { call: event.call, line, offset };
      return sameLine ? undefined : STEP;
    },
  };
}
