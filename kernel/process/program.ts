/** The file that a process is running. It stays open, and unwritable, for as long as it runs. */
import { read_bytes } from '@dragonos/hal';
import { O_RDONLY } from '../fs/vfs/fcntl';
import { dentry_path } from '../fs/vfs/dcache';
import { allow_write_access, deny_write_access, file_get, file_put } from '../fs/vfs/file';
import { vfs_open } from '../fs/vfs/open';
import { vfs_read } from '../fs/vfs/read_write';
import { VFS_IF_FILE, type File } from '../fs/vfs/types';
import { ENOEXEC, is_err, type Errno } from '../lib/errno';
import { kfree, kmalloc } from '../mm/slab';
import type { MaySleep } from '../sched/may_sleep';
import type { Task } from './task';

export interface Program {
  readonly file: File;
  /** Absolute. */
  readonly path: string;
}

/** A larger file gets no traceback. */
const MAX_SYMBOL_FILE_SIZE = 16 * 1024 * 1024;
const CHUNK_SIZE = 32 * 1024;

export function* program_open(path: string): MaySleep<Program | Errno> {
  const file = yield* vfs_open(path, O_RDONLY);
  if (is_err(file)) return file;
  const refusal = file.inode.attribute === VFS_IF_FILE ? deny_write_access(file) : ENOEXEC;
  if (is_err(refusal)) {
    yield* file_put(file);
    return refusal;
  }
  return { file, path: file.dentry ? dentry_path(file.dentry) : path };
}

/** One more process runs it. */
export function program_get(program: Program): Program {
  deny_write_access(file_get(program.file));
  return program;
}

export function* program_put(program: Program): MaySleep<void> {
  allow_write_access(program.file);
  yield* file_put(program.file);
}

/** The whole of the task's program file, for its symbols; null if it cannot be had. */
export function* read_program_file(task: Task): MaySleep<Uint8Array | null> {
  const file = task.program?.file;
  if (!file || file.inode.file_size > MAX_SYMBOL_FILE_SIZE) return null;
  const chunk = kmalloc(CHUNK_SIZE);
  if (is_err(chunk)) return null;

  const bytes = new Uint8Array(file.inode.file_size);
  let position = 0;
  while (position < bytes.length) {
    const count = yield* vfs_read(file, chunk, CHUNK_SIZE, position);
    if (is_err(count) || count === 0) break;
    read_bytes(chunk, bytes.subarray(position, position + count));
    position += count;
  }
  kfree(chunk);
  return position === bytes.length ? bytes : null;
}
