/**
 * Frames: RAM in pieces of 4 KiB, the size in which programs are paged.
 *
 * A 2 MiB page is split into 512 frames when those of the pages split so far run out, and goes
 * back to the page allocator when its last frame does. A `Frame` object exists only while its
 * memory is in use. It counts its references, so that processes can share it.
 */
import type { PhysAddr, VirtAddr } from '@dragonos/hal';
import {
  bitmap_clear,
  bitmap_create,
  bitmap_find_clear,
  bitmap_set,
  type Bitmap,
} from '../lib/bitmap';
import { ENOMEM, is_err, type Errno } from '../lib/errno';
import { list_add, list_create, list_del_init, list_empty, type List } from '../lib/list';
import { memset } from '../lib/string';
import { NULL, offset, PAGE_2M_SIZE, PAGE_4K_SIZE, phys_2_virt } from './address';
import { GFP_ATOMIC, GFP_ZERO, type Gfp } from './gfp';
import {
  alloc_pages,
  count_free_pages,
  free_pages,
  page_number,
  PAGE_KERNEL,
  ZONE_NORMAL,
  type Page,
} from './page';
import { reserve_for, shrink_caches } from './reclaim';
import type { AnonVma } from './rmap';

export const FRAMES_PER_PAGE = PAGE_2M_SIZE / PAGE_4K_SIZE;

export type FrameOwner = 'page table' | 'slab' | 'dma' | 'page cache' | 'process' | 'kernel';

export interface Frame {
  readonly addr: PhysAddr;
  /** 1, or a greater power of two for a run of frames that was allocated as one. */
  readonly count: number;
  readonly owner: FrameOwner;
  ref_count: number;
  /** How many of the references are entries in programs' page tables. */
  map_count: number;
  /** With `user_addr`, leads to those entries: see rmap.ts. */
  anon_vma: AnonVma | null;
  user_addr: VirtAddr;
}

interface SplitPage {
  readonly page: Page;
  readonly taken: Bitmap;
  readonly frames: (Frame | undefined)[];
  /** On `pages_with_room` while it is split and has a free frame. */
  readonly node: List<SplitPage>;
  free_count: number;
}

/** By page number. An entry outlives the split, so that splitting the page again is cheap. */
const split_pages = new Map<number, SplitPage>();
const pages_with_room = list_create<SplitPage>();
let free_frame_count = 0;

export function alloc_frame(owner: FrameOwner, gfp: Gfp): Frame | Errno {
  return alloc_frames(1, owner, gfp);
}

/** Takes a run of frames that is aligned to its size. `count` is a power of two, up to 512. */
export function alloc_frames(count: number, owner: FrameOwner, gfp: Gfp): Frame | Errno {
  let frame = try_alloc_frames(count, owner, gfp);
  if (frame === null && (gfp & GFP_ATOMIC) === 0) {
    shrink_caches();
    frame = try_alloc_frames(count, owner, gfp);
  }
  if (frame === null) return ENOMEM;
  if (gfp & GFP_ZERO) memset(frame_virt(frame), 0, count * PAGE_4K_SIZE);
  return frame;
}

function try_alloc_frames(count: number, owner: FrameOwner, gfp: Gfp): Frame | null {
  if (free_bytes() - count * PAGE_4K_SIZE < reserve_for(gfp)) return null;

  for (let node = pages_with_room.next; node.owner !== null; node = node.next) {
    const split = node.owner;
    if (split.free_count < count) continue;
    const first = bitmap_find_clear(split.taken, 0, FRAMES_PER_PAGE, count, count);
    if (first !== null) return take(split, first, count, owner);
  }
  const page = alloc_pages(ZONE_NORMAL, 1, PAGE_KERNEL);
  return is_err(page) ? null : take(split_page(page), 0, count, owner);
}

function split_page(page: Page): SplitPage {
  let split = split_pages.get(page_number(page.addr_phys));
  if (split === undefined) {
    const frames = new Array<Frame | undefined>(FRAMES_PER_PAGE).fill(undefined);
    const taken = bitmap_create(FRAMES_PER_PAGE);
    split = { page, taken, frames, node: list_create(), free_count: FRAMES_PER_PAGE };
    split.node.owner = split;
    split_pages.set(page_number(page.addr_phys), split);
  }
  list_add(pages_with_room, split.node);
  free_frame_count += FRAMES_PER_PAGE;
  return split;
}

function take(split: SplitPage, first: number, count: number, owner: FrameOwner): Frame {
  const addr = offset(split.page.addr_phys, first * PAGE_4K_SIZE);
  const frame = { addr, count, owner, ref_count: 1, map_count: 0, anon_vma: null, user_addr: NULL };
  bitmap_set(split.taken, first, count);
  split.frames.fill(frame, first, first + count);
  split.free_count -= count;
  free_frame_count -= count;
  if (split.free_count === 0) list_del_init(split.node);
  return frame;
}

export function frame_get(frame: Frame): Frame {
  frame.ref_count++;
  return frame;
}

/** Drops a reference. The last one frees the frame. */
export function frame_put(frame: Frame): void {
  const split = split_pages.get(page_number(frame.addr));
  if (split === undefined || frame.ref_count === 0) {
    throw new Error('frame_put: the frame is free already');
  }
  if (--frame.ref_count > 0) return;

  const first = index_in_page(frame.addr);
  bitmap_clear(split.taken, first, frame.count);
  split.frames.fill(undefined, first, first + frame.count);
  split.free_count += frame.count;
  free_frame_count += frame.count;

  if (split.free_count === FRAMES_PER_PAGE) {
    list_del_init(split.node);
    free_frame_count -= FRAMES_PER_PAGE;
    free_pages(split.page, 1);
  } else if (list_empty(split.node)) {
    list_add(pages_with_room, split.node);
  }
}

function index_in_page(address: PhysAddr): number {
  return Math.floor((address % PAGE_2M_SIZE) / PAGE_4K_SIZE);
}

/** The frame in use that holds `address`. */
export function frame_find(address: PhysAddr): Frame | null {
  return split_pages.get(page_number(address))?.frames[index_in_page(address)] ?? null;
}

/** `frame_find` for an address taken from a page table, whose frame cannot be free. */
export function frame_at(address: PhysAddr): Frame {
  const frame = frame_find(address);
  if (frame === null) throw new Error(`frame_at: no frame is in use at 0x${address.toString(16)}`);
  return frame;
}

/** Where the kernel sees the frame's bytes. */
export function frame_virt(frame: Frame): VirtAddr {
  return phys_2_virt(frame.addr);
}

export function page_is_split(page: Page): boolean {
  const split = split_pages.get(page_number(page.addr_phys));
  return split !== undefined && split.free_count < FRAMES_PER_PAGE;
}

/** Free pages and free frames together. */
export function free_bytes(): number {
  return count_free_pages() * PAGE_2M_SIZE + free_frame_count * PAGE_4K_SIZE;
}
