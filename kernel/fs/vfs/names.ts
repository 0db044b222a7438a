/**
 * The system calls that make, remove and move names. Each has the file system do the work, then
 * brings the dentry cache into line, and returns only when the change is on the medium.
 */
import type { VirtAddr } from '@dragonos/hal';
import {
  EBUSY,
  EEXIST,
  EINVAL,
  EISDIR,
  ENAMETOOLONG,
  ENOENT,
  ENOTDIR,
  ENOTEMPTY,
  EPERM,
  EXDEV,
  is_err,
  type Errno,
} from '../../lib/errno';
import { utf8_encode } from '../../lib/utf8';
import { current } from '../../sched/current';
import type { MaySleep } from '../../sched/may_sleep';
import { dcache_add, dcache_move, dcache_remove, dentry_path } from './dcache';
import { AT_FDCWD, AT_REMOVEDIR } from './fcntl';
import { delete_if_unreachable } from './file';
import { fd_get } from './file_table';
import { is_mount_root, mounts_in } from './mount';
import {
  is_folder,
  namespace_lock,
  namespace_unlock,
  PATH_MAX,
  read_user_path,
  vfs_path_end,
  working_folder,
  type PathEnd,
} from './path';
import type { Dentry } from './types';

function* write_superblock({ inode: { sb } }: Dentry): MaySleep<0 | Errno> {
  return sb?.sb_ops.write_superblock ? yield* sb.sb_ops.write_superblock(sb) : 0;
}

/** Whether the name at the end of a path may be taken away. */
function check_removable({ name, dentry }: PathEnd): 0 | Errno {
  if (dentry && (is_mount_root(dentry) || mounts_in(dentry).length > 0)) return EBUSY;
  return name === '.' || name === '..' ? EINVAL : 0;
}

function* make_folder(path: string): MaySleep<0 | Errno> {
  const end = yield* vfs_path_end(path);
  if (is_err(end)) return end;
  if (end.dentry) return EEXIST;

  const { folder, name } = end;
  // Else a loop of `mkdir` and `chdir` would pin dentries without end, too deep for any path to remove.
  if (utf8_encode(`${dentry_path(folder)}/${name}`).length >= PATH_MAX) return ENAMETOOLONG;
  const { inode_ops } = folder.inode;
  const inode = inode_ops.mkdir ? yield* inode_ops.mkdir(folder.inode, name) : EPERM;
  if (is_err(inode)) return inode;
  dcache_add(folder, name, inode);
  return yield* write_superblock(folder);
}

function* remove_name(path: string, flags: number, start?: Dentry): MaySleep<0 | Errno> {
  const end = yield* vfs_path_end(path, start);
  if (is_err(end)) return end;
  const { folder, dentry } = end;
  if (!dentry) return ENOENT;
  const wants_folder = (flags & AT_REMOVEDIR) !== 0;
  if (is_folder(dentry) !== wants_folder) return wants_folder ? ENOTDIR : EISDIR;
  const removable = check_removable(end);
  if (is_err(removable)) return removable;

  const { rmdir, unlink } = folder.inode.inode_ops;
  const remove = wants_folder ? rmdir : unlink;
  const result = remove ? yield* remove(folder.inode, dentry.inode) : EPERM;
  if (is_err(result)) return result;
  dcache_remove(dentry);
  return (yield* delete_if_unreachable(dentry)) || (yield* write_superblock(folder));
}

function is_within(dentry: Dentry, ancestor: Dentry): boolean {
  for (let at: Dentry | null = dentry; at; at = at.parent) if (at === ancestor) return true;
  return false;
}

function* move_name(old_path: string, new_path: string): MaySleep<0 | Errno> {
  const from = yield* vfs_path_end(old_path);
  if (is_err(from)) return from;
  const moved = from.dentry;
  if (!moved) return ENOENT;
  const to = yield* vfs_path_end(new_path);
  if (is_err(to)) return to;
  const removable = check_removable(from) || check_removable(to);
  if (is_err(removable)) return removable;

  if (from.folder.inode.sb !== to.folder.inode.sb) return EXDEV;
  if (to.must_be_folder && !is_folder(moved)) return ENOTDIR;
  if (is_within(to.folder, moved)) return EINVAL;
  // Both paths can lead to one file, and the new one still be a change of case.
  if (to.dentry === moved && to.name === moved.name) return 0;
  const replaced = to.dentry === moved ? null : to.dentry;
  if (replaced && is_folder(replaced) !== is_folder(moved))
    return is_folder(moved) ? ENOTDIR : EISDIR;
  if (replaced && is_within(moved, replaced)) return ENOTEMPTY;

  const { rename } = to.folder.inode.inode_ops;
  const name = rename
    ? yield* rename(to.folder.inode, to.name, moved.inode, replaced?.inode ?? null)
    : EPERM;
  if (is_err(name)) return name;
  if (replaced) dcache_remove(replaced);
  dcache_move(moved, to.folder, name);
  return (
    (replaced && (yield* delete_if_unreachable(replaced))) || (yield* write_superblock(to.folder))
  );
}

export function* vfs_mkdir(path: string): MaySleep<0 | Errno> {
  yield* namespace_lock();
  const result = yield* make_folder(path);
  namespace_unlock();
  return result;
}

/** Removes a file, or with `AT_REMOVEDIR` an empty folder. A relative path begins at `start`. */
export function* vfs_unlink(path: string, flags = 0, start?: Dentry): MaySleep<0 | Errno> {
  yield* namespace_lock();
  const result = yield* remove_name(path, flags, start);
  namespace_unlock();
  return result;
}

export function* vfs_rename(old_path: string, new_path: string): MaySleep<0 | Errno> {
  yield* namespace_lock();
  const result = yield* move_name(old_path, new_path);
  namespace_unlock();
  return result;
}

export function* sys_mkdir(path_addr: VirtAddr): MaySleep<0 | Errno> {
  const path = yield* read_user_path(path_addr);
  if (is_err(path)) return path;
  return yield* vfs_mkdir(path);
}

/** The folder that `dirfd` stands for. DragonOS's own programs pass 0 for the working folder. */
function folder_of(dirfd: number): Dentry | Errno {
  if (dirfd === 0 || dirfd === AT_FDCWD) return working_folder();
  const file = fd_get(current.files, dirfd);
  return is_err(file) ? file : (file.dentry ?? ENOTDIR);
}

export function* sys_unlink_at(
  dirfd: number,
  path_addr: VirtAddr,
  flags: number,
): MaySleep<0 | Errno> {
  if (flags & ~AT_REMOVEDIR) return EINVAL;
  const path = yield* read_user_path(path_addr);
  if (is_err(path)) return path;
  const start = path.startsWith('/') ? undefined : folder_of(dirfd);
  if (is_err(start)) return start;
  return yield* vfs_unlink(path, flags, start);
}

export function* sys_rename(old_addr: VirtAddr, new_addr: VirtAddr): MaySleep<0 | Errno> {
  const old_path = yield* read_user_path(old_addr);
  if (is_err(old_path)) return old_path;
  const new_path = yield* read_user_path(new_addr);
  if (is_err(new_path)) return new_path;
  return yield* vfs_rename(old_path, new_path);
}
