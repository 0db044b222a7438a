/** Addresses, sizes and owners as text. */
import type { Owner, OwnerKind, TaskName } from '../../protocol/memory';

export function hex(value: number, digits = 1): string {
  return `0x${BigInt.asUintN(64, BigInt(value)).toString(16).padStart(digits, '0')}`;
}

export function physicalHex(address: number): string {
  return hex(address, 8);
}

/** The address that the user typed, sign-extended, or what is wrong with it. */
export function parseAddress(text: string): number | string {
  const digits = /^(?:0x)?([0-9a-f]+)$/i.exec(text.replace(/[\s_]/g, ''))?.[1];
  if (digits === undefined) return 'Type an address in hexadecimal, such as 0x800000.';
  const value = BigInt(`0x${digits}`);
  if (value >= 2n ** 64n) return 'An address has at most 64 bits.';
  const signed = BigInt.asIntN(64, value);
  if (signed === BigInt.asIntN(48, value)) return Number(signed);
  return 'This address is not canonical: its bits 47 to 63 differ. Using it raises a general protection fault, before any walk.';
}

export function taskLabel({ pid, name }: TaskName): string {
  return pid === 0 ? name : `${name} (pid ${pid})`;
}

/** Each kind has a letter as well as a colour. */
const OWNERS: Readonly<Record<OwnerKind, { label: string; mark: string }>> = {
  firmware: { label: 'Firmware', mark: 'F' },
  kernel: { label: 'Kernel', mark: 'K' },
  'page table': { label: 'Page tables', mark: 'T' },
  slab: { label: 'Slab caches', mark: 'S' },
  dma: { label: 'DMA', mark: 'D' },
  'page cache': { label: 'Page cache', mark: 'C' },
  process: { label: 'Process', mark: 'P' },
  shared: { label: 'Shared', mark: '=' },
  free: { label: 'Free', mark: '·' },
};

export type OwnerName = Pick<Owner, 'kind' | 'task'>;

export function ownerLabel({ kind, task }: OwnerName): string {
  return task ? taskLabel(task) : OWNERS[kind].label;
}

/** A process is marked with its pid, or the last two digits of a long one. */
export function ownerMark({ kind, task }: OwnerName): string {
  return task ? String(task.pid).slice(-2) : OWNERS[kind].mark;
}

export function ownerClass({ kind }: OwnerName): string {
  return `owned ${kind.replace(' ', '-')}`;
}
