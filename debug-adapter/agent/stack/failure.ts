/** At a panic, a fault or a failed assertion: what went wrong, and the stack of its cause. */
import type { ExceptionFilter } from '../../messages';
import { PANIC_FUNCTION, REPORTER_FILES } from '../target/kernel';
import type { Target } from '../target/target';
import { kernelFrame, variableOf, type Frame, type KernelFrame } from './frames';

export interface Failure {
  readonly title: string;
  readonly message: string;
  readonly frames: readonly KernelFrame[];
  /** The other places that have a part in the bug, each after its label. */
  readonly otherSides: readonly Frame[];
}

const TITLES: Record<ExceptionFilter, string> = {
  panic: 'Kernel panic',
  userFault: 'User fault',
  ktest: 'Failed ktest assertion',
};

export function explain(target: Target, kind: ExceptionFilter, live: KernelFrame[]): Failure {
  const { code, names } = target;
  const reporter =
    kind === 'panic' ? live.find(({ owner }) => code.nameOf(owner) === PANIC_FUNCTION) : live[0];
  const local = (name: string): unknown =>
    reporter && variableOf(reporter, names.resolve(name, reporter.offset) ?? name);
  const message = local(kind === 'userFault' ? 'description' : 'message');
  const sides = local('sides');
  return {
    title: TITLES[kind],
    message: typeof message === 'string' ? message : TITLES[kind],
    frames: kind === 'userFault' ? live : withoutReporters(target, atThrow(target, live) ?? live),
    otherSides: Array.isArray(sides) ? sides.flatMap((side) => savedStack(target, side)) : [],
  };
}

/** If the kernel is handling an exception, the stack that threw it: that has been unwound by now. */
function atThrow(target: Target, live: KernelFrame[]): KernelFrame[] | undefined {
  const { thrown } = target.inspector;
  if (thrown?.value === undefined) return undefined;
  const isHandled = live.some((frame) =>
    frame.scopes.flatMap(Object.keys).some((name) => variableOf(frame, name) === thrown.value),
  );
  return isHandled ? thrown.frames.map((frame) => kernelFrame(target, frame)) : undefined;
}

function withoutReporters({ code }: Target, frames: KernelFrame[]): KernelFrame[] {
  const cause = frames.findIndex(({ offset }) => !REPORTER_FILES.test(code.sourceAt(offset).file));
  return frames.slice(Math.max(cause, 0));
}

function savedStack(target: Target, { label, site }: { label: string; site: Error }): Frame[] {
  const frames = target.machine.hal
    .kernel_frames(site)
    .filter(({ file }) => !REPORTER_FILES.test(file));
  return [
    { kind: 'label', text: label },
    ...frames.map((frame) => ({ kind: 'saved' as const, frame })),
  ];
}
