/**
 * One entry of a page table, at any of the four levels (Intel SDM volume 3, section 4.5):
 *
 *     63   51                        12   8   7    6   5   4     3     2     1     0
 *     XD | physical address, 4 KiB up | | G | PS | D | A | PCD | PWT | U/S | R/W | P
 */
import type { PhysAddr } from '@dragonos/hal';
import { phys } from './address';

export type Pte = bigint;

export const PAGE_PRESENT = 1n << 0n;
export const PAGE_R_W = 1n << 1n;
/** Ring 3 may use it. */
export const PAGE_U_S = 1n << 2n;
/** Write through the cache. */
export const PAGE_PWT = 1n << 3n;
/** Do not cache. */
export const PAGE_PCD = 1n << 4n;
/** In a page directory: this entry maps 2 MiB itself, with no table below. */
export const PAGE_PS = 1n << 7n;
/** Execute disable. */
export const PAGE_XD = 1n << 63n;

const ADDRESS_MASK = 0x000f_ffff_ffff_f000n;

/** The flags of kernel data. */
export const PAGE_KERNEL_PAGE = PAGE_PRESENT | PAGE_R_W | PAGE_XD;
/** A read or write must reach a device's register, not a cache. */
export const PAGE_UNCACHED = PAGE_PWT | PAGE_PCD;

export function pte_make(address: PhysAddr, flags: bigint): Pte {
  return BigInt(address) | flags | PAGE_PRESENT;
}

export function pte_address(entry: Pte): PhysAddr {
  return phys(entry & ADDRESS_MASK);
}

export function pte_has(entry: Pte, flags: bigint): boolean {
  return (entry & flags) === flags;
}
