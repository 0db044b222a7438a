/**
 * How the table describes a system call: its `sys_` function, and for each parameter a name and
 * the way to read it from a 64-bit register. The compiler checks that the two agree.
 */
import type { VirtAddr } from '@dragonos/hal';
import { virt } from '../mm/address';
import type { MaySleep } from '../sched/may_sleep';

export interface Parameter<T extends number = number> {
  readonly name: string;
  /** How a trace shows it. */
  readonly format: 'decimal' | 'hex' | 'string';
  decode(register: bigint): T;
}

/** A count, an address or an `Errno`; from a generator, if the call may sleep. */
export type SyscallResult = number | MaySleep<number>;

export interface Syscall {
  /** Without `sys_`. */
  readonly name: string;
  readonly parameters: readonly Parameter[];
  handler(...args: number[]): SyscallResult;
}

export function syscall<Args extends number[]>(
  handler: (...args: Args) => SyscallResult,
  ...parameters: NoInfer<{ [Index in keyof Args]: Parameter<Args[Index]> }>
): Syscall {
  return { name: handler.name.replace(/^sys_/, ''), parameters, handler } as Syscall;
}

/** C's `int`. The upper half of its register may hold anything. */
export function int(name: string): Parameter {
  return { name, format: 'decimal', decode: (register) => Number(BigInt.asIntN(32, register)) };
}

/** An `int` that is a set of bits, or a colour. */
export function bits(name: string): Parameter {
  return { name, format: 'hex', decode: (register) => Number(BigInt.asUintN(32, register)) };
}

/** C's `long`. Beyond 2^53 it is only near, which is enough to refuse it. */
export function long(name: string): Parameter {
  return { name, format: 'decimal', decode: (register) => Number(BigInt.asIntN(64, register)) };
}

/** C's `size_t`. */
export function size(name: string): Parameter {
  return { name, format: 'decimal', decode: Number };
}

/** A user address. It is not to be trusted: only mm/uaccess.ts may follow it. */
export function pointer(name: string): Parameter<VirtAddr> {
  return { name, format: 'hex', decode: virt };
}

/** A pointer to text that ends in NUL. */
export function string(name: string): Parameter<VirtAddr> {
  return { name, format: 'string', decode: virt };
}
