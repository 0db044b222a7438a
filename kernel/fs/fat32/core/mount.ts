/** Finds the FAT32 volume on a disk, or says what the disk holds instead. */
import { EINVAL, is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { load, SECTOR_SIZE, type BlockDevice } from './block_device';
import { parse_boot_sector } from './boot_sector';
import { ATTR_DIRECTORY, new_entry } from './entry';
import { window_create } from './fat';
import { identify_format } from './formats';
import { read_fsinfo } from './fsinfo';
import { replay_journal } from './journal';
import { holds_fat32, read_partition_table, type Partition } from './partitions';
import { node_create, type FatVolume, type MountOptions } from './volume';

function refuse(options: MountOptions, reason: string): Errno {
  options.report(reason);
  return EINVAL;
}

function truncated(device: BlockDevice, what: string, end: number): string {
  const size = device.sector_count * SECTOR_SIZE;
  return `the image is truncated: it has ${size} bytes, but ${what} ends at ${end}; copy it again`;
}

/** Why a disk, or the partitions that were asked for, cannot be mounted. */
function* explain_refusal(
  device: BlockDevice,
  partitions: readonly Partition[],
): MaySleep<string | Errno> {
  if (device.sector_count === 0) return 'the image is empty; make one with "dragonos disk create"';
  for (const { number, start, size } of [{ number: 0, start: 0, size: 0 }, ...partitions]) {
    const what = number === 0 ? 'the image' : `partition ${number}`;
    const format = yield* identify_format(device, start);
    if (is_err(format)) return format;
    if (format) return `${what} is ${format.name}, not plain FAT32; ${format.advice}`;
    if (start + size > device.sector_count * SECTOR_SIZE)
      return truncated(device, what, start + size);
  }
  const where = partitions.length === 1 ? `partition ${partitions[0].number}` : 'the image';
  return `${where} holds no FAT32 volume; make an image with "dragonos disk create"`;
}

/** The stretch of the disk to mount, in bytes. */
function* choose_partition(
  device: BlockDevice,
  options: MountOptions,
): MaySleep<Pick<Partition, 'start' | 'size'> | Errno> {
  const table = yield* read_partition_table(device);
  if (is_err(table)) return table;

  const all = table?.partitions ?? [];
  const candidates = all.filter((p) => p.number === (options.partition ?? p.number));
  if (options.partition !== undefined && candidates.length === 0) {
    const present = table
      ? `it has ${all.map((p) => p.number).join(', ')}`
      : 'it has no partition table';
    return refuse(options, `the image has no partition ${options.partition}: ${present}`);
  }
  const chosen = candidates.find((p) => p.is_fat32);
  if (chosen) return chosen;

  const whole_disk = table ? false : yield* holds_fat32(device, 0);
  if (is_err(whole_disk)) return whole_disk;
  if (whole_disk) return { start: 0, size: device.sector_count * SECTOR_SIZE };
  const reason = yield* explain_refusal(device, candidates);
  return is_err(reason) ? reason : refuse(options, reason);
}

/** After a failed write we no longer know what the disk holds, so the volume takes no more. */
function stop_at_first_error(device: BlockDevice, on_error: () => void): BlockDevice {
  return {
    sector_count: device.sector_count,
    read: (sector, into) => device.read(sector, into),
    *write(sector, data) {
      const result = yield* device.write(sector, data);
      if (is_err(result)) on_error();
      return result;
    },
  };
}

/** Reads a handful of sectors, however large the volume. There is nothing to do to unmount. */
export function* fat32_mount(
  device: BlockDevice,
  options: MountOptions,
): MaySleep<FatVolume | Errno> {
  const partition = yield* choose_partition(device, options);
  if (is_err(partition)) return partition;
  const boot = yield* load(device, partition.start, SECTOR_SIZE);
  if (is_err(boot)) return boot;

  const geometry = parse_boot_sector(boot, partition.start);
  if (typeof geometry === 'string')
    return refuse(options, `the boot sector is damaged: ${geometry}`);
  const end = geometry.start + geometry.size;
  if (end > device.sector_count * SECTOR_SIZE) {
    return refuse(options, truncated(device, 'its FAT32 volume', end));
  }
  if (geometry.size > partition.size) {
    return refuse(
      options,
      'the FAT32 volume is larger than its partition; correct the partition table',
    );
  }
  const free = yield* read_fsinfo(device, geometry);
  if (is_err(free)) return free;

  const volume: FatVolume = {
    device: stop_at_first_error(
      device,
      () => (volume.read_only = 'a write to the disk has failed'),
    ),
    options,
    geometry,
    root: node_create(
      { ...new_entry(ATTR_DIRECTORY, 0), first_cluster: geometry.root_cluster },
      null,
    ),
    window: window_create(),
    free,
    read_only: options.writable ? null : 'the volume is mounted read-only',
    damage: null,
  };
  const replayed = options.writable ? yield* replay_journal(volume) : 0;
  return is_err(replayed) ? replayed : volume;
}
