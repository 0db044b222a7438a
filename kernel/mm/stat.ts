/** How much memory there is, and where it has gone. */
import type { VirtAddr } from '@dragonos/hal';
import type { Errno } from '../lib/errno';
import type { MaySleep } from '../sched/may_sleep';
import { PAGE_2M_SIZE, PAGE_4K_SIZE } from './address';
import { free_bytes } from './frame';
import { PAGE_SHARED, pages } from './page';
import { reclaimable_bytes } from './reclaim';
import { shared_frame_count } from './rmap';
import { kmalloc_caches, kmalloc_dma_caches } from './slab';
import { slots_per_slab } from './slab_cache';
import { write_user_bytes } from './uaccess';

/** In bytes. */
export interface MmStat {
  readonly total: number;
  /** All that is not free, the caches too. */
  readonly used: number;
  /** Pages and frames that no one holds. */
  readonly free: number;
  /** Frames that several address spaces map, and pages allocated as `PAGE_SHARED`. */
  readonly shared: number;
  /** Slab slots in use. */
  readonly cache_used: number;
  /** Slab slots not in use. */
  readonly cache_free: number;
  /**
   * `free`, `cache_free`, and what the shrinkers would give back. Filling a cache does not change
   * it, so this is the figure to watch for a leak.
   */
  readonly available: number;
}

export function mm_stat(): MmStat {
  let cache_used = 0;
  let cache_free = 0;
  for (const cache of [...kmalloc_caches, ...kmalloc_dma_caches]) {
    cache_used += cache.slots_used * cache.slot_size;
    cache_free += (cache.slab_count * slots_per_slab(cache) - cache.slots_used) * cache.slot_size;
  }
  const shared_pages = pages.filter((page) => page.attr & PAGE_SHARED).length;
  const total = total_bytes();
  const free = free_bytes();
  return {
    total,
    used: total - free,
    free,
    shared: shared_frame_count * PAGE_4K_SIZE + shared_pages * PAGE_2M_SIZE,
    cache_used,
    cache_free,
    available: free + cache_free + reclaimable_bytes(),
  };
}

function total_bytes(): number {
  return pages.length * PAGE_2M_SIZE;
}

/**
 * Whether a program may ask for this much at once. Few programs touch all that they ask for, so we
 * promise more than we have, and refuse only a request that could never be met.
 */
export function may_promise(bytes: number): boolean {
  return bytes <= total_bytes();
}

export function* sys_mstat(buffer: VirtAddr): MaySleep<0 | Errno> {
  const { total, used, free, shared, cache_used, cache_free, available } = mm_stat();
  const fields = [total, used, free, shared, cache_used, cache_free, available];
  const record = BigUint64Array.from(fields, (bytes) => BigInt(bytes));
  return yield* write_user_bytes(buffer, new Uint8Array(record.buffer));
}
