/**
 * The block layer: what all disks have in common.
 *
 * A driver only has to carry out one well-formed command at a time. This layer checks requests,
 * cuts long ones up, and makes tasks take turns.
 */
import type { PhysAddr, VirtAddr } from '@dragonos/hal';
import { EINVAL, is_err, type Errno } from '../../lib/errno';
import { kinfo } from '../../lib/printk';
import { memcpy } from '../../lib/string';
import { offset, virt_2_phys } from '../../mm/address';
import { kfree, kmalloc } from '../../mm/slab';
import type { MaySleep } from '../../sched/may_sleep';
import { mutex_create, mutex_lock, mutex_unlock, type Mutex } from '../../sync/mutex';

export const SECTOR_SIZE = 512;
/** The most that a driver is asked to move with one command: 128 KiB. */
export const MAX_TRANSFER_SECTORS = 256;
/** ATA controllers move 16-bit words. */
const DMA_ALIGNMENT = 2;

export type Direction = 'read' | 'write';

export interface DiskDriver {
  transfer(direction: Direction, lba: number, count: number, phys: PhysAddr): MaySleep<0 | Errno>;
  flush(): MaySleep<0 | Errno>;
}

export interface Disk {
  /** Its name in /dev/block. */
  readonly name: string;
  readonly sector_count: number;
  readonly driver: DiskDriver;
  /** Held while the driver works on a command. */
  readonly lock: Mutex;
}

/** In the order in which they were found. */
export const disks: Disk[] = [];

/** Adds a disk, named after its kind and numbered within it: `ahci0`, `ide0`, `ide1`. */
export function disk_register(kind: string, sector_count: number, driver: DiskDriver): void {
  const name = kind + disks.filter((disk) => disk.name.startsWith(kind)).length;
  disks.push({ name, sector_count, driver, lock: mutex_create(name) });
  kinfo('%s: disk of %d MiB', name, Math.floor((sector_count * SECTOR_SIZE) / 2 ** 20));
}

/** Reads `count` sectors by DMA. `buffer` lies in the mapping of RAM, as `kmalloc` blocks do. */
export function* disk_read(
  disk: Disk,
  lba: number,
  count: number,
  buffer: VirtAddr,
): MaySleep<0 | Errno> {
  return yield* disk_transfer(disk, 'read', lba, count, buffer);
}

export function* disk_write(
  disk: Disk,
  lba: number,
  count: number,
  buffer: VirtAddr,
): MaySleep<0 | Errno> {
  return yield* disk_transfer(disk, 'write', lba, count, buffer);
}

/** Returns once the drive has moved what it was given from its cache to the medium. */
export function* disk_flush(disk: Disk): MaySleep<0 | Errno> {
  yield* mutex_lock(disk.lock);
  const result = yield* disk.driver.flush();
  mutex_unlock(disk.lock);
  return result;
}

function* disk_transfer(
  disk: Disk,
  direction: Direction,
  lba: number,
  count: number,
  buffer: VirtAddr,
): MaySleep<0 | Errno> {
  if (lba < 0 || count < 0 || lba + count > disk.sector_count) return EINVAL;
  const run = buffer % DMA_ALIGNMENT === 0 ? run_command : run_command_through_copy;
  for (let done = 0; done < count; done += MAX_TRANSFER_SECTORS) {
    const sectors = Math.min(count - done, MAX_TRANSFER_SECTORS);
    const part_addr = offset(buffer, done * SECTOR_SIZE);
    const result = yield* run(disk, direction, lba + done, sectors, part_addr);
    if (is_err(result)) return result;
  }
  return 0;
}

function* run_command(
  disk: Disk,
  direction: Direction,
  lba: number,
  count: number,
  buffer: VirtAddr,
): MaySleep<0 | Errno> {
  yield* mutex_lock(disk.lock);
  const result = yield* disk.driver.transfer(direction, lba, count, virt_2_phys(buffer));
  mutex_unlock(disk.lock);
  return result;
}

/** For a buffer that DMA cannot address. */
function* run_command_through_copy(
  disk: Disk,
  direction: Direction,
  lba: number,
  count: number,
  buffer: VirtAddr,
): MaySleep<0 | Errno> {
  const size = count * SECTOR_SIZE;
  const copy_addr = kmalloc(size);
  if (is_err(copy_addr)) return copy_addr;
  if (direction === 'write') memcpy(copy_addr, buffer, size);
  const result = yield* run_command(disk, direction, lba, count, copy_addr);
  if (direction === 'read' && result === 0) memcpy(buffer, copy_addr, size);
  kfree(copy_addr);
  return result;
}
