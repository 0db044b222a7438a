/** Tracebacks. Editors and the screen make a link of each `file:line:column`. */
import { kernel_frames, type StackFrame } from '@dragonos/hal';
import { printk } from '../lib/printk';

/** A longer traceback would push its own heading off the screen. */
const MAX_FRAMES = 16;

/** Frames in these files only say that something is being reported. */
const REPORTERS = /\/(debug\/(check|panic|traceback)|sync\/lockdep|ktest\/assert)\.ts$/;

/** Saves this point of the kernel's stack, to print later. A C kernel would save `pt_regs`. */
export function call_site(): Error {
  return new Error();
}

/** Prints the kernel's stack as it was at `regs`; by default, as it is now. */
export function traceback(regs: Error = call_site()): void {
  print_frames(frames_of(regs));
}

export function frames_of(site: Error): StackFrame[] {
  return kernel_frames(site).filter((frame) => !REPORTERS.test(frame.file));
}

export function print_frames(frames: readonly StackFrame[]): void {
  for (const frame of frames.slice(0, MAX_FRAMES)) printk('    at %s\n', describe_frame(frame));
  if (frames.length > MAX_FRAMES) printk('    ... and %d more\n', frames.length - MAX_FRAMES);
}

function describe_frame({ name, file, line, column, address }: StackFrame): string {
  if (file !== '') return `${name} (${file}:${line}${column > 0 ? `:${column}` : ''})`;
  return address === undefined ? name : `${name} (0x${address.toString(16)})`;
}
