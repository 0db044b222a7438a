/**
 * devfs, at `/dev`, makes devices look like files. A driver supplies a name and file operations,
 * and programs then reach it with `open`, `read` and `write`.
 */
import { EEXIST, ENOENT, type Errno } from '../lib/errno';
import { memory_folder_create, type MemoryFolder } from './memory_folder';
import { dcache_lookup, dcache_remove } from './vfs/dcache';
import { inode_create } from './vfs/inode';
import { do_mount, root_superblock, superblock_create } from './vfs/mount';
import { VFS_IF_DEVICE, type FileOperations, type Inode, type Superblock } from './vfs/types';

const SUBFOLDERS = ['char', 'block', 'usb'] as const;

/** The empty string is `/dev` itself. */
export type DeviceFolder = (typeof SUBFOLDERS)[number] | '';

let devfs: Superblock;

export function devfs_init(): void {
  devfs = superblock_create({}, null, memory_folder_create);
  for (const name of SUBFOLDERS) entries_of('').set(name, memory_folder_create(devfs));
  do_mount(devfs, root_superblock().root, 'dev');
}

function entries_of(folder: DeviceFolder): Map<string, Inode> {
  const top = (devfs.root.inode as MemoryFolder).private_inode_info;
  return folder === '' ? top : (top.get(folder) as MemoryFolder).private_inode_info;
}

/** One device may be registered in several folders. */
export function devfs_register_device(
  folder: DeviceFolder,
  name: string,
  file_ops: FileOperations,
): 0 | Errno {
  const entries = entries_of(folder);
  if (entries.has(name)) return EEXIST;
  entries.set(
    name,
    inode_create({
      attribute: VFS_IF_DEVICE,
      sb: devfs,
      file_ops,
      inode_ops: {},
      private_inode_info: null,
    }),
  );
  return 0;
}

/** A file that is still open on the device gives ENODEV from now on, but can be closed. */
export function devfs_unregister_device(folder: DeviceFolder, name: string): 0 | Errno {
  const entries = entries_of(folder);
  if (entries.get(name)?.attribute !== VFS_IF_DEVICE) return ENOENT;
  entries.delete(name);

  const parent = folder === '' ? devfs.root : dcache_lookup(devfs.root, folder);
  const dentry = parent && dcache_lookup(parent, name);
  if (dentry) dcache_remove(dentry);
  return 0;
}
