/**
 * A buddy allocator for the kernel's 1 TiB of device addresses.
 *
 * A region has 2 ** order bytes and is aligned to its size. To make a small region, a larger one is
 * halved again and again. The two halves are buddies, and join again as soon as both are free.
 */
import type { VirtAddr } from '@dragonos/hal';
import { ENOMEM, type Errno } from '../lib/errno';
import { MMIO_BASE, MMIO_TOP, offset } from './address';

export const MMIO_MIN_ORDER = 12;
export const MMIO_MAX_ORDER = 30;

/** The starts of the free regions, by order. */
export const mmio_free_regions: Set<VirtAddr>[] = [];

export function mmio_buddy_init(): void {
  for (let order = 0; order <= MMIO_MAX_ORDER; order++) mmio_free_regions.push(new Set());
  for (let start = MMIO_BASE; start < MMIO_TOP; start = offset(start, 2 ** MMIO_MAX_ORDER)) {
    mmio_free_regions[MMIO_MAX_ORDER].add(start);
  }
}

export function mmio_buddy_alloc(order: number): VirtAddr | Errno {
  for (let larger = order; larger <= MMIO_MAX_ORDER; larger++) {
    const [start] = mmio_free_regions[larger];
    if (start === undefined) continue;
    mmio_free_regions[larger].delete(start);
    // Keep the lower half each time, and leave the upper half free.
    for (let half = larger - 1; half >= order; half--) {
      mmio_free_regions[half].add(offset(start, 2 ** half));
    }
    return start;
  }
  return ENOMEM;
}

export function mmio_buddy_free(start: VirtAddr, order: number): void {
  const size = 2 ** order;
  const is_lower_half = start % (2 * size) === 0;
  const buddy = offset(start, is_lower_half ? size : -size);
  if (order < MMIO_MAX_ORDER && mmio_free_regions[order].delete(buddy)) {
    mmio_buddy_free(is_lower_half ? start : buddy, order + 1);
  } else {
    mmio_free_regions[order].add(start);
  }
}
