/** A system call's arguments and result, in words. */
import * as errors from '../../kernel/lib/errno';
import type { TraceSnapshot } from './buffer';

const ERROR_NAMES = new Map<unknown, string>(
  Object.entries(errors).map(([name, value]) => [value, name]),
);

/** Above this a result is more likely an address than a count. */
const LARGEST_COUNT = 2 ** 40;

export function hex(value: number): string {
  return `0x${BigInt.asUintN(64, BigInt(value)).toString(16)}`;
}

export function formatResult(result: number): string {
  return ERROR_NAMES.get(result) ?? (result > LARGEST_COUNT ? hex(result) : String(result));
}

/** Reads the values of a `syscallEnter` event. */
export function formatCall(
  values: Float64Array,
  trace: TraceSnapshot,
): { name: string; detail: string } {
  const [name, ...parameters] = trace.text(values[0]).split(' ');
  const args = parameters.slice(0, values.length - 1).map((parameter, i) => {
    const [label, format] = parameter.split(':');
    const value = values[i + 1];
    if (format === 'string') return `${label}=${trace.text(value)}`;
    return `${label}=${format === 'hex' ? hex(value) : value}`;
  });
  return { name, detail: args.join(', ') };
}
