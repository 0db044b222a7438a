/**
 * The block cache keeps recently read parts of a disk in RAM.
 *
 * It is write-through: a write is on the disk when it returns. So sectors reach the disk in the
 * order that the file system chose, and a cached block is never dirty, which lets us give it back
 * whenever memory runs short. A cache's user must make one call at a time.
 */
import { read_bytes, write_bytes, type VirtAddr } from '@dragonos/hal';
import {
  disk_read,
  disk_write,
  MAX_TRANSFER_SECTORS,
  SECTOR_SIZE,
  type Disk,
} from '../drivers/block/block';
import { is_err, type Errno } from '../lib/errno';
import { memcpy } from '../lib/string';
import { offset } from '../mm/address';
import { register_shrinker } from '../mm/reclaim';
import { kfree, kmalloc, ksize } from '../mm/slab';
import type { MaySleep } from '../sched/may_sleep';

const BLOCK_SIZE = 4096;
const BLOCK_SECTORS = BLOCK_SIZE / SECTOR_SIZE;
const MAX_BLOCKS = 256;
const STAGING_SIZE = MAX_TRANSFER_SECTORS * SECTOR_SIZE;
const READ_AHEAD_BLOCKS = STAGING_SIZE / BLOCK_SIZE;

export interface BlockCache {
  readonly disk: Disk;
  /** Where each cached block is, by block number, least recently used first. */
  readonly blocks: Map<number, VirtAddr>;
  /** All DMA goes through here, so that the disk still works when memory has run out. */
  readonly staging_addr: VirtAddr;
  /** The block after those that were read last. */
  next_block: number;
}

export function block_cache_create(disk: Disk): BlockCache | Errno {
  const staging_addr = kmalloc(STAGING_SIZE);
  if (is_err(staging_addr)) return staging_addr;
  const cache: BlockCache = { disk, blocks: new Map(), staging_addr, next_block: -1 };
  register_shrinker({
    name: `${disk.name} blocks`,
    reclaimable: () => [...cache.blocks.values()].reduce((sum, addr) => sum + ksize(addr), 0),
    shrink: () => block_cache_trim(cache, 0),
  });
  return cache;
}

function block_cache_trim(cache: BlockCache, limit: number): void {
  for (const [block, addr] of cache.blocks) {
    if (cache.blocks.size <= limit) break;
    cache.blocks.delete(block);
    kfree(addr);
  }
}

/** Where a block's bytes are. They stay there until the next allocation or sleep. */
function* get_block(cache: BlockCache, block: number): MaySleep<VirtAddr | Errno> {
  const cached_addr = cache.blocks.get(block);
  if (cached_addr !== undefined) {
    cache.blocks.delete(block);
    cache.blocks.set(block, cached_addr);
    return cached_addr;
  }

  // Whoever reads on from the last read will probably go further, and a long read costs little more.
  const wanted = block === cache.next_block ? READ_AHEAD_BLOCKS : 1;
  const first = block * BLOCK_SECTORS;
  const count = Math.min(wanted * BLOCK_SECTORS, cache.disk.sector_count - first);
  const result = yield* disk_read(cache.disk, first, count, cache.staging_addr);
  if (is_err(result)) return result;

  cache.next_block = block + wanted;
  for (let i = 0; i * BLOCK_SECTORS < count; i++) {
    keep_block(cache, block + i, offset(cache.staging_addr, i * BLOCK_SIZE));
  }
  return cache.staging_addr;
}

/** Without memory for a copy, the block is simply not cached. */
function keep_block(cache: BlockCache, block: number, from_addr: VirtAddr): void {
  if (cache.blocks.has(block)) return;
  block_cache_trim(cache, MAX_BLOCKS - 1);
  const addr = kmalloc(BLOCK_SIZE);
  if (is_err(addr)) return;
  memcpy(addr, from_addr, BLOCK_SIZE);
  cache.blocks.set(block, addr);
}

interface BlockPart {
  readonly block: number;
  /** Where in the block the part begins. */
  readonly skip: number;
  readonly bytes: Uint8Array;
}

/** Cuts a transfer where it passes from one block to the next. */
function split_into_blocks(sector: number, buffer: Uint8Array): BlockPart[] {
  const parts: BlockPart[] = [];
  let skip = (sector % BLOCK_SECTORS) * SECTOR_SIZE;
  for (let done = 0, block = Math.floor(sector / BLOCK_SECTORS); done < buffer.length; block++) {
    const bytes = buffer.subarray(done, done + BLOCK_SIZE - skip);
    parts.push({ block, skip, bytes });
    done += bytes.length;
    skip = 0;
  }
  return parts;
}

export function* block_cache_read(
  cache: BlockCache,
  sector: number,
  into: Uint8Array,
): MaySleep<0 | Errno> {
  if (into.length <= BLOCK_SIZE) {
    for (const { block, skip, bytes } of split_into_blocks(sector, into)) {
      const addr = yield* get_block(cache, block);
      if (is_err(addr)) return addr;
      read_bytes(offset(addr, skip), bytes);
    }
    return 0;
  }

  // A long read is file data on its way past. Caching it would push out the blocks that matter.
  for (let done = 0; done < into.length; done += STAGING_SIZE) {
    const bytes = into.subarray(done, done + STAGING_SIZE);
    const lba = sector + done / SECTOR_SIZE;
    const result = yield* disk_read(
      cache.disk,
      lba,
      bytes.length / SECTOR_SIZE,
      cache.staging_addr,
    );
    if (is_err(result)) return result;
    read_bytes(cache.staging_addr, bytes);
  }
  return 0;
}

export function* block_cache_write(
  cache: BlockCache,
  sector: number,
  data: Uint8Array,
): MaySleep<0 | Errno> {
  for (let done = 0; done < data.length; done += STAGING_SIZE) {
    const bytes = data.subarray(done, done + STAGING_SIZE);
    write_bytes(cache.staging_addr, bytes);
    const lba = sector + done / SECTOR_SIZE;
    const result = yield* disk_write(
      cache.disk,
      lba,
      bytes.length / SECTOR_SIZE,
      cache.staging_addr,
    );
    if (is_err(result)) {
      // Some of the sectors may have been written; only the disk knows.
      block_cache_trim(cache, 0);
      return result;
    }
  }
  for (const { block, skip, bytes } of split_into_blocks(sector, data)) {
    const addr = cache.blocks.get(block);
    if (addr !== undefined) write_bytes(offset(addr, skip), bytes);
  }
  return 0;
}
