/** The system calls that make and end descriptors. */
import type { VirtAddr } from '@dragonos/hal';
import {
  EBADF,
  EEXIST,
  EINVAL,
  EISDIR,
  ENOENT,
  ENOTDIR,
  EPERM,
  is_err,
  type Errno,
} from '../../lib/errno';
import { current } from '../../sched/current';
import type { MaySleep } from '../../sched/may_sleep';
import { mutex_lock, mutex_unlock } from '../../sync/mutex';
import { dcache_add } from './dcache';
import {
  allows_writing,
  O_ACCMODE,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_EXEC,
  O_SEARCH,
  O_TRUNC,
} from './fcntl';
import { file_create, file_destroy, file_get, file_put } from './file';
import {
  fd_close,
  fd_get,
  fd_install,
  fd_lowest_free,
  fd_replace,
  MAX_DESCRIPTORS,
} from './file_table';
import { is_folder, namespace_lock, namespace_unlock, read_user_path, vfs_path_end } from './path';
import { VFS_IF_FILE, type Dentry, type File, type Inode } from './types';

/** The caller holds the namespace lock. */
function* find_or_create(path: string, flags: number): MaySleep<Dentry | Errno> {
  const end = yield* vfs_path_end(path);
  if (is_err(end)) return end;
  const { folder, name, dentry } = end;
  const wants_folder = (flags & (O_DIRECTORY | O_SEARCH)) !== 0;

  if (dentry) {
    if (flags & O_CREAT && flags & O_EXCL) return EEXIST;
    if (!is_folder(dentry)) return wants_folder ? ENOTDIR : dentry;
    return allows_writing(flags) || flags & (O_CREAT | O_EXEC) ? EISDIR : dentry;
  }

  if (!(flags & O_CREAT)) return ENOENT;
  if (wants_folder) return EINVAL;
  if (end.must_be_folder) return EISDIR;
  const { inode_ops } = folder.inode;
  const inode = inode_ops.create ? yield* inode_ops.create(folder.inode, name) : EPERM;
  return is_err(inode) ? inode : dcache_add(folder, name, inode);
}

function* truncate(inode: Inode): MaySleep<0 | Errno> {
  if (inode.attribute !== VFS_IF_FILE || !inode.inode_ops.setattr) return 0;
  yield* mutex_lock(inode.lock);
  const result = yield* inode.inode_ops.setattr(inode, { file_size: 0 });
  inode.version++;
  mutex_unlock(inode.lock);
  return result;
}

/** Opens a file for the kernel's own use. Close it with `file_put`. */
export function* vfs_open(path: string, flags: number): MaySleep<File | Errno> {
  if ((flags & O_ACCMODE) === O_ACCMODE) return EINVAL;

  yield* namespace_lock();
  const dentry = yield* find_or_create(path, flags);
  const file = is_err(dentry) ? dentry : file_create(dentry, dentry.inode, flags);
  namespace_unlock();
  if (is_err(file)) return file;

  let result = flags & O_TRUNC && allows_writing(flags) ? yield* truncate(file.inode) : 0;
  if (!is_err(result) && file.file_ops.open) result = yield* file.file_ops.open(file);
  if (!is_err(result)) return file;
  yield* file_destroy(file);
  return result;
}

export function* sys_open(path_addr: VirtAddr, flags: number): MaySleep<number | Errno> {
  const path = yield* read_user_path(path_addr);
  if (is_err(path)) return path;
  // Find a descriptor first, so that a call that fails has not created or emptied anything.
  const fd = fd_lowest_free(current.files);
  if (is_err(fd)) return fd;
  const file = yield* vfs_open(path, flags);
  if (is_err(file)) return file;
  fd_replace(current.files, fd, file);
  return fd;
}

export function* sys_close(fd: number): MaySleep<0 | Errno> {
  return yield* fd_close(current.files, fd);
}

export function sys_dup(fd: number): number | Errno {
  const file = fd_get(current.files, fd);
  if (is_err(file)) return file;
  const new_fd = fd_install(current.files, file);
  if (!is_err(new_fd)) file_get(file);
  return new_fd;
}

export function* sys_dup2(old_fd: number, new_fd: number): MaySleep<number | Errno> {
  const file = fd_get(current.files, old_fd);
  if (is_err(file)) return file;
  if (new_fd < 0 || new_fd >= MAX_DESCRIPTORS) return EBADF;
  const replaced = fd_replace(current.files, new_fd, file_get(file));
  if (replaced) yield* file_put(replaced);
  return new_fd;
}
