/** A C object or result: a type, and where its bytes are. */
import { UserError } from '../../../host/errors';
import type { CType, Member } from '../../../host/symbols/dwarf/types';
import { fromBigInt, toBigInt } from '../../../host/symbols/reader';
import type { Task } from '../target/kernel';
import { hex } from '../target/memory';
import type { Target } from '../target/target';

/** With neither `address` nor `bytes`, the compiler has optimised it away. */
export interface CValue {
  readonly type: CType;
  readonly address?: number;
  readonly bits?: Member['bits'];
  readonly bytes?: Uint8Array;
  /** For a value in a register. */
  store?(value: bigint): void;
}

export type Scalar = bigint | number;

export const LONG: CType = { kind: 'integer', name: 'long', size: 8, signed: true };
export const UNSIGNED_LONG: CType = { ...LONG, name: 'unsigned long', signed: false };
export const DOUBLE: CType = { kind: 'float', name: 'double', size: 8 };

const EXTENDED_BIAS = 16383;

export function constant(value: Scalar, type = typeof value === 'number' ? DOUBLE : LONG): CValue {
  return { type, bytes: encode(value, type) };
}

function encode(value: Scalar, type: CType): Uint8Array {
  if (type.kind !== 'float') {
    const whole = typeof value === 'number' ? BigInt(Math.trunc(value)) : value;
    return fromBigInt(type.kind === 'bool' && value ? 1n : whole, type.size);
  }
  if (type.size > 8) throw new UserError('the debugger cannot set a long double');
  const Floats = type.size === 4 ? Float32Array : Float64Array;
  return new Uint8Array(Floats.of(Number(value)).buffer);
}

function decodeFloat(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  if (bytes.length === 4) return view.getFloat32(0, true);
  if (bytes.length === 8) return view.getFloat64(0, true);
  const [fraction, top] = [view.getBigUint64(0, true), view.getUint16(8, true)];
  const exponent = top & 0x7fff;
  if (exponent === 0x7fff && BigInt.asUintN(63, fraction) !== 0n) return NaN;
  return (top & 0x8000 ? -1 : 1) * (Number(fraction) / 2 ** 63) * 2 ** (exponent - EXTENDED_BIAS);
}

/** The part of an array or a struct that starts `offset` bytes in. */
export function partOf(whole: CValue, type: CType, offset: number, bits?: Member['bits']): CValue {
  const address = whole.address === undefined ? undefined : whole.address + offset;
  return { type, bits, address, bytes: whole.bytes?.subarray(offset) };
}

/** The members of an anonymous struct or union count as the outer one's. */
export function membersOf(whole: CValue): [string, CValue][] {
  if (whole.type.kind !== 'struct') return [];
  return whole.type.members().flatMap(({ name, type, offset, bits }): [string, CValue][] => {
    const member = partOf(whole, type, offset, bits);
    return name ? [[name, member]] : membersOf(member);
  });
}

/** One process's memory, as C values. */
export class CMemory {
  constructor(
    readonly target: Target,
    readonly task: Task,
  ) {}

  /** An array or a function gives its address, as in C. */
  scalar(value: CValue): Scalar {
    const { type, bits, address } = value;
    const decays = type.kind === 'array' || type.kind === 'function';
    if (decays && address !== undefined) return BigInt(address);
    if (decays || type.kind === 'struct' || type.kind === 'void') {
      throw new UserError(`a ${type.name} is not a number`);
    }
    const bytes = this.load(value);
    if (type.kind === 'float') return decodeFloat(bytes);
    const raw = toBigInt(bytes) >> BigInt(bits?.shift ?? 0);
    const width = bits?.width ?? type.size * 8;
    return 'signed' in type && type.signed ? BigInt.asIntN(width, raw) : BigInt.asUintN(width, raw);
  }

  assign(place: CValue, value: Scalar): void {
    const { type, bits, address } = place;
    if (type.kind === 'struct' || type.kind === 'array')
      throw new UserError('set its parts one by one');
    if (address === undefined && !place.store) throw new UserError('that is not stored anywhere');
    let bytes = encode(value, type);
    if (bits) {
      const old = this.load(place);
      const mask = ((1n << BigInt(bits.width)) - 1n) << BigInt(bits.shift);
      const merged = (toBigInt(old) & ~mask) | ((toBigInt(bytes) << BigInt(bits.shift)) & mask);
      bytes = fromBigInt(merged, old.length);
    }
    if (address !== undefined) return this.target.write({ value: address, task: this.task }, bytes);
    this.target.beforeChange();
    place.store?.(toBigInt(bytes));
  }

  /** Up to its NUL, the end of what is mapped, or `limit` bytes. */
  text(address: number, limit: number): { text: string; whole: boolean } {
    const bytes = this.target.memory.read({ value: address, task: this.task }, limit);
    const end = bytes.indexOf(0);
    return {
      text: Buffer.from(end < 0 ? bytes : bytes.subarray(0, end)).toString(),
      whole: end >= 0,
    };
  }

  private load({ type, bits, address, bytes }: CValue): Uint8Array {
    const size = bits ? Math.ceil((bits.shift + bits.width) / 8) : type.size;
    if (bytes && bytes.length >= size) return bytes.subarray(0, size);
    if (address === undefined) throw new UserError('optimised away');
    const loaded = this.target.memory.peekIn(this.task)(address, size);
    if (!loaded) throw new UserError(`no page at ${hex(address)}`);
    return loaded;
  }
}
