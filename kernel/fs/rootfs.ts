/**
 * rootfs breaks a circle: the disk driver wants `/dev` to register in, but `/` is on the disk.
 * So the kernel starts with an empty folder in memory as `/`, and swaps the disk in later.
 */
import { is_err, type Errno } from '../lib/errno';
import { memory_folder_create } from './memory_folder';
import {
  do_mount,
  mounts_in,
  root_superblock,
  set_root_superblock,
  superblock_create,
} from './vfs/mount';
import type { Superblock } from './vfs/types';

export function rootfs_init(): void {
  set_root_superblock(superblock_create({}, null, memory_folder_create));
}

/** Makes `new_root` the root, and hands it what was mounted on rootfs. Nothing then holds rootfs. */
export function rootfs_umount(new_root: Superblock): 0 | Errno {
  for (const sb of mounts_in(root_superblock().root)) {
    const result = do_mount(sb, new_root.root, sb.root.name);
    if (is_err(result)) return result;
  }
  set_root_superblock(new_root);
  return 0;
}
