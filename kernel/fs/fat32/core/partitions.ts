/**
 * Partition tables: the MBR with its chain of logical partitions, and the GPT.
 *
 * Type bytes are often wrong, so a partition counts as FAT32 if its first sector says so. Neither
 * table records the sector size that it counts in, so we try each.
 */
import { is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { load, SECTOR_SIZE, type BlockDevice } from './block_device';
import { BOOT_SECTOR, BOOT_SIGNATURE, fat_kind, SECTOR_SIZES } from './boot_sector';
import { get_field, get_text } from './fields';

export const MBR_DISK_ID = [440, 4] as const;
export const MBR_TABLE_OFFSET = 446;
export const MBR_ENTRY_SIZE = 16;
export const MBR_ENTRY = {
  status: [0, 1],
  first_chs: [1, 3],
  type: [4, 1],
  last_chs: [5, 3],
  first_lba: [8, 4],
  sector_count: [12, 4],
} as const;

export const GPT_HEADER = {
  signature: [0, 8],
  entries_lba: [72, 8],
  entry_count: [80, 4],
  entry_size: [84, 4],
} as const;

export const GPT_ENTRY_SIZE = 128;
export const GPT_ENTRY = {
  type_guid: [0, 16],
  unique_guid: [16, 16],
  first_lba: [32, 8],
  last_lba: [40, 8],
  attributes: [48, 8],
  name: [56, 72],
} as const;

const MBR_PRIMARY_COUNT = 4;
const MBR_TYPE_GPT = 0xee;
const MBR_TYPES_EXTENDED: readonly number[] = [0x05, 0x0f, 0x85];
/** Bounds the work that a damaged table can cause. */
const MAX_PARTITIONS = 128;

/** Positions and sizes are in bytes. */
export interface Partition {
  /** From 1, as Linux numbers them: logical partitions start at 5. */
  readonly number: number;
  readonly start: number;
  readonly size: number;
  readonly entry_position: number;
  readonly is_fat32: boolean;
}

export interface PartitionTable {
  readonly scheme: 'MBR' | 'GPT';
  readonly sector_size: number;
  readonly partitions: readonly Partition[];
}

/** The sector at `position`; all zeros if that is past the end of the disk. */
function* sector_at(device: BlockDevice, position: number): MaySleep<Uint8Array | Errno> {
  if (position / SECTOR_SIZE >= device.sector_count) return new Uint8Array(SECTOR_SIZE);
  return yield* load(device, position, SECTOR_SIZE);
}

export function* holds_fat32(device: BlockDevice, position: number): MaySleep<boolean | Errno> {
  const boot = yield* sector_at(device, position);
  return is_err(boot) ? boot : fat_kind(boot) === 'FAT32';
}

interface MbrEntry {
  readonly type: number;
  readonly start: number;
  readonly size: number;
  readonly entry_position: number;
}

/** The four entries of the record at `position`. Their starts are relative; see the callers. */
function* read_record(
  device: BlockDevice,
  position: number,
  sector_size: number,
): MaySleep<MbrEntry[] | Errno> {
  const record = yield* sector_at(device, position);
  if (is_err(record)) return record;
  if (get_field(record, BOOT_SECTOR.BS_TrailSig) !== BOOT_SIGNATURE) return [];
  return Array.from({ length: MBR_PRIMARY_COUNT }, (_, i) => {
    const offset = MBR_TABLE_OFFSET + i * MBR_ENTRY_SIZE;
    const entry = record.subarray(offset);
    return {
      type: get_field(entry, MBR_ENTRY.type),
      start: get_field(entry, MBR_ENTRY.first_lba) * sector_size,
      size: get_field(entry, MBR_ENTRY.sector_count) * sector_size,
      entry_position: position + offset,
    };
  });
}

/** An extended partition is a linked list: each record has one partition, then the next record. */
function* read_logical(
  device: BlockDevice,
  extended: number,
  sector_size: number,
): MaySleep<Partition[] | Errno> {
  const partitions: Partition[] = [];
  const seen = new Set<number>();
  for (let record = extended; !seen.has(record) && seen.size < MAX_PARTITIONS;) {
    seen.add(record);
    const entries = yield* read_record(device, record, sector_size);
    if (is_err(entries)) return entries;
    if (entries.length === 0) break;

    const [{ start, size, entry_position }, next] = entries;
    if (size > 0) {
      const is_fat32 = yield* holds_fat32(device, record + start);
      if (is_err(is_fat32)) return is_fat32;
      const number = MBR_PRIMARY_COUNT + 1 + partitions.length;
      partitions.push({ number, start: record + start, size, entry_position, is_fat32 });
    }
    record = extended + next.start;
  }
  return partitions;
}

function* read_gpt(device: BlockDevice, sector_size: number): MaySleep<Partition[] | Errno> {
  const header = yield* sector_at(device, sector_size);
  if (is_err(header)) return header;
  if (get_text(header, GPT_HEADER.signature) !== 'EFI PART') return [];

  const table_position = get_field(header, GPT_HEADER.entries_lba) * sector_size;
  const count = Math.min(get_field(header, GPT_HEADER.entry_count), MAX_PARTITIONS);
  const partitions: Partition[] = [];
  for (let i = 0; i < count; i++) {
    const entry_position = table_position + i * get_field(header, GPT_HEADER.entry_size);
    if (entry_position + GPT_ENTRY_SIZE > device.sector_count * SECTOR_SIZE) break;
    const entry = yield* load(device, entry_position, GPT_ENTRY_SIZE);
    if (is_err(entry)) return entry;
    if (get_field(entry, GPT_ENTRY.type_guid) === 0) continue;

    const start = get_field(entry, GPT_ENTRY.first_lba) * sector_size;
    const size = (get_field(entry, GPT_ENTRY.last_lba) + 1) * sector_size - start;
    const is_fat32 = yield* holds_fat32(device, start);
    if (is_err(is_fat32)) return is_fat32;
    partitions.push({ number: i + 1, start, size, entry_position, is_fat32 });
  }
  return partitions;
}

function* read_table(device: BlockDevice, sector_size: number): MaySleep<PartitionTable | Errno> {
  const entries = yield* read_record(device, 0, sector_size);
  if (is_err(entries)) return entries;

  if (entries.some((entry) => entry.type === MBR_TYPE_GPT)) {
    const partitions = yield* read_gpt(device, sector_size);
    if (is_err(partitions)) return partitions;
    if (partitions.length > 0) return { scheme: 'GPT', sector_size, partitions };
  }

  const primary: Partition[] = [];
  let logical: Partition[] | Errno = [];
  for (const [i, { type, start, size, entry_position }] of entries.entries()) {
    if (start === 0 || size === 0) continue;
    const is_fat32 = yield* holds_fat32(device, start);
    if (is_err(is_fat32)) return is_fat32;
    if (is_fat32 || !MBR_TYPES_EXTENDED.includes(type)) {
      primary.push({ number: i + 1, start, size, entry_position, is_fat32 });
    } else {
      logical = yield* read_logical(device, start, sector_size);
    }
  }
  return is_err(logical)
    ? logical
    : { scheme: 'MBR', sector_size, partitions: [...primary, ...logical] };
}

/** The disk's partition table, or null if it has none. */
export function* read_partition_table(
  device: BlockDevice,
): MaySleep<PartitionTable | null | Errno> {
  let fallback: PartitionTable | null = null;
  for (const sector_size of SECTOR_SIZES) {
    const table = yield* read_table(device, sector_size);
    if (is_err(table) || table.partitions.some((p) => p.is_fat32)) return table;
    if (table.partitions.length > 0 && (!fallback || table.scheme === 'GPT')) fallback = table;
  }
  // On a disk that is one volume, the "table" was boot code.
  const unpartitioned = yield* holds_fat32(device, 0);
  if (is_err(unpartitioned)) return unpartitioned;
  return unpartitioned ? null : fallback;
}
