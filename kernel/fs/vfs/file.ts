/** Open files. A `File` lives for as long as a descriptor, or some part of the kernel, holds it. */
import type { Errno } from '../../lib/errno';
import type { MaySleep } from '../../sched/may_sleep';
import { dentry_get, dentry_put } from './dcache';
import { allows_writing } from './fcntl';
import { inode_create } from './inode';
import {
  VFS_IF_DEVICE,
  VFS_IF_FILE,
  type Dentry,
  type File,
  type FileOperations,
  type Inode,
} from './types';

export function file_create(dentry: Dentry | null, inode: Inode, flags: number): File {
  if (dentry) dentry_get(dentry);
  inode.open_count++;
  const { file_ops } = inode;
  return { dentry, inode, file_ops, flags, position: 0, ref_count: 1, private_data: null };
}

/** A file with no name and no file system: an end of a pipe, for example. */
export function file_create_anonymous(file_ops: FileOperations, flags: number): File {
  const inode = inode_create({
    attribute: VFS_IF_DEVICE,
    sb: null,
    file_ops,
    inode_ops: {},
    private_inode_info: null,
  });
  return file_create(null, inode, flags);
}

export function file_get(file: File): File {
  file.ref_count++;
  return file;
}

/** Drops a reference. The last one closes the file, and waits for its changes to be safe. */
export function* file_put(file: File): MaySleep<0 | Errno> {
  if (--file.ref_count > 0) return 0;
  if (file.file_ops.close) yield* file.file_ops.close(file);

  const sb_ops = file.inode.sb?.sb_ops;
  const written =
    allows_writing(file.flags) && sb_ops?.write_inode ? yield* sb_ops.write_inode(file.inode) : 0;
  const destroyed = yield* file_destroy(file);
  return written || destroyed;
}

/** Undoes `file_create`. */
export function* file_destroy({ dentry, inode }: File): MaySleep<0 | Errno> {
  inode.open_count--;
  if (!dentry) return 0;
  const result = yield* delete_if_unreachable(dentry);
  dentry_put(dentry);
  return result;
}

/** A file that loses its name while it is open keeps its contents until it is closed. */
export function* delete_if_unreachable({ inode, removed }: Dentry): MaySleep<0 | Errno> {
  const sb_ops = inode.sb?.sb_ops;
  const unreachable = removed && inode.open_count === 0 && inode.attribute === VFS_IF_FILE;
  return unreachable && sb_ops?.delete_inode ? yield* sb_ops.delete_inode(inode) : 0;
}
