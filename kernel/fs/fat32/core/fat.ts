/**
 * The file allocation table: one 32-bit entry for each cluster, which names the next cluster of
 * the same file.
 *
 * The table can be far too large to hold, so we see it through a small window. Changes wait in the
 * window, but always reach the disk in the order in which they were made.
 */
import { is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { read_at, SECTOR_SIZE, write_at } from './block_device';
import { FAT_ENTRY_SIZE, FIRST_CLUSTER } from './boot_sector';
import type { FatVolume } from './volume';

export const FAT_FREE = 0;
export const FAT_BAD = 0x0fff_fff7;
/** This value and those above it end a chain. */
export const FAT_END_MIN = 0x0fff_fff8;
export const FAT_END = 0x0fff_ffff;
/** The top four bits are reserved: ignored when read, and kept when written. */
export const FAT_ENTRY_MASK = 0x0fff_ffff;

const WINDOW_SIZE = 4096;
const WINDOW_ENTRIES = WINDOW_SIZE / FAT_ENTRY_SIZE;
const SECTOR_ENTRIES = SECTOR_SIZE / FAT_ENTRY_SIZE;
/** The `first` of a window that holds no entry. */
const NOWHERE = -WINDOW_ENTRIES;
const COUNT_STEP_ENTRIES = 32 * 1024;

export interface FatWindow {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  /** The cluster whose entry comes first. */
  first: number;
  /** The changed bytes, in whole sectors. Equal when nothing has changed. */
  dirty_start: number;
  dirty_end: number;
}

export function window_create(): FatWindow {
  const bytes = new Uint8Array(WINDOW_SIZE);
  return { bytes, view: new DataView(bytes.buffer), first: NOWHERE, dirty_start: 0, dirty_end: 0 };
}

/** Writes the window's changes to every copy of the table. */
export function* fat_flush(volume: FatVolume): MaySleep<0 | Errno> {
  const { window } = volume;
  const changed = window.bytes.subarray(window.dirty_start, window.dirty_end);
  const offset = window.first * FAT_ENTRY_SIZE + window.dirty_start;
  window.dirty_start = window.dirty_end = 0;
  for (const position of volume.geometry.fat_positions) {
    const result = yield* write_at(volume.device, position + offset, changed);
    if (is_err(result)) return result;
  }
  return 0;
}

function* move_window(volume: FatVolume, first: number): MaySleep<0 | Errno> {
  const { window, geometry } = volume;
  const flushed = yield* fat_flush(volume);
  if (is_err(flushed)) return flushed;

  const left = (FIRST_CLUSTER + geometry.cluster_count - first) * FAT_ENTRY_SIZE;
  const into = window.bytes.subarray(0, Math.ceil(left / SECTOR_SIZE) * SECTOR_SIZE);
  const result = yield* read_at(
    volume.device,
    geometry.fat_positions[0] + first * FAT_ENTRY_SIZE,
    into,
  );
  window.first = is_err(result) ? NOWHERE : first;
  return result;
}

/** The entry for `cluster`, if it is in the window. A loop tries this first, as it is far cheaper. */
export function fat_peek({ window }: FatVolume, cluster: number): number | undefined {
  const index = cluster - window.first;
  if (index < 0 || index >= WINDOW_ENTRIES) return undefined;
  return window.view.getUint32(index * FAT_ENTRY_SIZE, true) & FAT_ENTRY_MASK;
}

/** The entry for `cluster`, which must exist. */
export function* fat_get(volume: FatVolume, cluster: number): MaySleep<number | Errno> {
  for (;;) {
    const entry = fat_peek(volume, cluster);
    if (entry !== undefined) return entry;
    const moved = yield* move_window(volume, cluster - (cluster % WINDOW_ENTRIES));
    if (is_err(moved)) return moved;
  }
}

/** Neighbouring clusters whose entries are in one sector of the table, and so change at once. */
export interface Stretch {
  readonly first: number;
  readonly last: number;
}

export function split_by_sector(first: number, count: number): Stretch[] {
  const stretches: Stretch[] = [];
  for (const end = first + count; first < end;) {
    const next = Math.min(first - (first % SECTOR_ENTRIES) + SECTOR_ENTRIES, end);
    stretches.push({ first, last: next - 1 });
    first = next;
  }
  return stretches;
}

/**
 * Links each cluster of a stretch to its neighbour, and the last to `next`; or, if `next` is
 * `FAT_FREE`, frees them all. Follow the last change with `fat_flush`.
 */
export function* fat_set(volume: FatVolume, stretch: Stretch, next: number): MaySleep<0 | Errno> {
  const { window } = volume;
  const loaded = yield* fat_get(volume, stretch.first);
  if (is_err(loaded)) return loaded;

  const sector_start = Math.floor((stretch.first - window.first) / SECTOR_ENTRIES) * SECTOR_SIZE;
  // A flush writes upwards, so a change to an earlier sector would overtake those that wait.
  const flushed = sector_start + SECTOR_SIZE < window.dirty_end ? yield* fat_flush(volume) : 0;
  if (is_err(flushed)) return flushed;

  store_entries(window, stretch, next);
  if (window.dirty_start === window.dirty_end) window.dirty_start = sector_start;
  window.dirty_end = sector_start + SECTOR_SIZE;
  return 0;
}

function store_entries(window: FatWindow, { first, last }: Stretch, next: number): void {
  for (let cluster = first; cluster <= last; cluster++) {
    const offset = (cluster - window.first) * FAT_ENTRY_SIZE;
    const reserved = window.view.getUint32(offset, true) & ~FAT_ENTRY_MASK;
    const value = cluster === last || next === FAT_FREE ? next : cluster + 1;
    window.view.setUint32(offset, reserved | value, true);
  }
}

/** How many clusters in a row are free from `first` on, as far as `limit` and the window allow. */
export function fat_free_run(volume: FatVolume, first: number, limit: number): number {
  let count = 0;
  while (count < limit && fat_peek(volume, first + count) === FAT_FREE) count++;
  return count;
}

/** Counts the free clusters by reading the whole table. */
export function* fat_count_free(volume: FatVolume): MaySleep<number | Errno> {
  const { cluster_count, fat_positions } = volume.geometry;
  const end = FIRST_CLUSTER + cluster_count;
  const step = new Uint32Array(COUNT_STEP_ENTRIES);
  let count = 0;
  for (let first = 0; first < end; first += step.length) {
    const entries = Math.min(step.length, end - first);
    const into = new Uint8Array(step.buffer, 0, entries * FAT_ENTRY_SIZE);
    const result = yield* read_at(volume.device, fat_positions[0] + first * FAT_ENTRY_SIZE, into);
    if (is_err(result)) return result;
    count += count_free_entries(step.subarray(first === 0 ? FIRST_CLUSTER : 0, entries));
  }
  return count;
}

function count_free_entries(entries: Uint32Array): number {
  let count = 0;
  for (let i = 0; i < entries.length; i++) if ((entries[i] & FAT_ENTRY_MASK) === FAT_FREE) count++;
  return count;
}
