/** The format of four-level page tables, and a walk that changes nothing, for debuggers and views. */
import { NOT_MEMORY, PAGE_SIZE, type PhysicalMemory } from './memory';

/** Bits in the low half of an entry. */
export const Pte = {
  present: 1 << 0,
  writable: 1 << 1,
  user: 1 << 2,
  accessed: 1 << 5,
  dirty: 1 << 6,
  pageSize: 1 << 7,
} as const;

/** Bits in the high half. Physical addresses have 46 bits. */
export const PteHigh = { frame: 0x3fff, reserved: 0x000f_c000, noExecute: 1 << 31 } as const;

export const LARGE_PAGE_SIZE = 512 * PAGE_SIZE;
/** How many bytes an entry spans, by level: 1 is the page table and 4 the PML4. */
const SPAN = [0, 2 ** 12, 2 ** 21, 2 ** 30, 2 ** 39];
/** Between the PAT bit and the frame of a 2 MiB page. */
const LARGE_PAGE_RESERVED = 0x1f_e000;

export function entryIndex(address: number, level: number): number {
  return Math.floor(address / SPAN[level]) & 511;
}

export function entryFrame(low: number, high: number): number {
  return (high & PteHigh.frame) * 2 ** 32 + ((low & -PAGE_SIZE) >>> 0);
}

/** The processor has no 1 GiB pages, so the page-size bit is reserved above level 2. */
export function hasReservedBits(low: number, high: number, level: number): boolean {
  if (high & PteHigh.reserved) return true;
  if (level === 1 || !(low & Pte.pageSize)) return false;
  return level > 2 || (low & LARGE_PAGE_RESERVED) !== 0;
}

/** The physical address that a last-level entry gives to `address`. */
export function leafAddress(low: number, high: number, level: number, address: number): number {
  return entryFrame(low & -SPAN[level], high) + (address & (SPAN[level] - 1));
}

export function isCanonical(address: number): boolean {
  return address >= -(2 ** 47) && address < 2 ** 47;
}

export interface WalkStep {
  /** 4 for the PML4, down to 1 for the page table. */
  readonly level: number;
  /** The physical address of the table. */
  readonly table: number;
  readonly index: number;
  readonly entry: bigint;
}

export interface Walk {
  /** Ends at the entry that maps the page, or at the one that stops the walk. */
  readonly steps: readonly WalkStep[];
  /** `undefined` where the address is unmapped. */
  readonly physical: number | undefined;
}

export function walk(memory: PhysicalMemory, cr3: number, address: number): Walk {
  const steps: WalkStep[] = [];
  let table = cr3 - (cr3 % PAGE_SIZE);
  for (let level = 4; isCanonical(address); level--) {
    const index = entryIndex(address, level);
    const host = memory.hostOffset(table + 8 * index);
    if (host === NOT_MEMORY) break;
    steps.push({ level, table, index, entry: memory.view.getBigUint64(host, true) });
    const low = memory.view.getInt32(host, true);
    const high = memory.view.getInt32(host + 4, true);
    if (!(low & Pte.present) || hasReservedBits(low, high, level)) break;
    if (level === 1 || low & Pte.pageSize) {
      return { steps, physical: leafAddress(low, high, level, address) };
    }
    table = entryFrame(low, high);
  }
  return { steps, physical: undefined };
}
