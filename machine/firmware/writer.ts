/** Lays out the firmware's little-endian structures. */
import { high32, low32 } from '../bits';

export function u16(value: number): number[] {
  return [value & 0xff, (value >>> 8) & 0xff];
}

export function u32(value: number): number[] {
  return [...u16(value), ...u16(value >>> 16)];
}

export function u64(value: number): number[] {
  return [...u32(low32(value)), ...u32(high32(value))];
}

export function text(value: string): number[] {
  return [...new TextEncoder().encode(value)];
}

export function zeros(count: number): number[] {
  return new Array<number>(count).fill(0);
}

/** The byte that makes `bytes` sum to zero. */
export function checksum(bytes: readonly number[]): number {
  return -bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}

export function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}
