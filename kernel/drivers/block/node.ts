/**
 * A disk as a file in /dev/block, to be read at any position.
 *
 * It is read-only: a write behind the back of a mounted file system would corrupt it.
 */
import type { VirtAddr } from '@dragonos/hal';
import { devfs_register_device } from '../../fs/devfs';
import { allows_writing } from '../../fs/vfs/fcntl';
import { EROFS, is_err, type Errno } from '../../lib/errno';
import { memcpy } from '../../lib/string';
import { offset } from '../../mm/address';
import { GFP_DMA, GFP_USER } from '../../mm/gfp';
import { kfree, kmalloc } from '../../mm/slab';
import type { MaySleep } from '../../sched/may_sleep';
import { disk_read, SECTOR_SIZE, type Disk } from './block';

export function block_node_register(disk: Disk): void {
  devfs_register_device('block', disk.name, {
    seekable: true,
    *open(file) {
      return allows_writing(file.flags) ? EROFS : 0;
    },
    *read(_file, buffer, count, position) {
      return yield* read_bytes_at(disk, buffer, count, position);
    },
  });
}

function* read_bytes_at(
  disk: Disk,
  buffer: VirtAddr,
  count: number,
  position: number,
): MaySleep<number | Errno> {
  const length = Math.min(count, disk.sector_count * SECTOR_SIZE - position);
  if (length <= 0) return 0;
  const skip = position % SECTOR_SIZE;
  const sectors = Math.ceil((skip + length) / SECTOR_SIZE);
  const sectors_addr = kmalloc(sectors * SECTOR_SIZE, GFP_DMA | GFP_USER);
  if (is_err(sectors_addr)) return sectors_addr;

  const result = yield* disk_read(disk, Math.floor(position / SECTOR_SIZE), sectors, sectors_addr);
  if (result === 0) memcpy(buffer, offset(sectors_addr, skip), length);
  kfree(sectors_addr);
  return is_err(result) ? result : length;
}
