/** The file that a process is running. It stays open, so that a fault can be traced to its source. */
import { read_bytes } from '@dragonos/hal';
import { O_RDONLY } from '../fs/vfs/fcntl';
import { dentry_path } from '../fs/vfs/dcache';
import { file_get, file_put } from '../fs/vfs/file';
import { vfs_open } from '../fs/vfs/open';
import { vfs_read } from '../fs/vfs/read_write';
import type { File } from '../fs/vfs/types';
import { is_err, type Errno } from '../lib/errno';
import { kfree, kmalloc } from '../mm/slab';
import type { MaySleep } from '../sched/may_sleep';

export interface Program {
  readonly file: File;
  /** The file's version when the program started. */
  readonly version: number;
  /** Absolute. */
  readonly path: string;
}

/** A larger file gets no traceback. */
const MAX_SYMBOL_FILE_SIZE = 16 * 1024 * 1024;
const CHUNK_SIZE = 32 * 1024;

export function* program_open(path: string): MaySleep<Program | Errno> {
  const file = yield* vfs_open(path, O_RDONLY);
  if (is_err(file)) return file;
  return { file, version: file.inode.version, path: file.dentry ? dentry_path(file.dentry) : path };
}

/** One more process runs it. */
export function program_get(program: Program): Program {
  file_get(program.file);
  return program;
}

export function* program_put(program: Program): MaySleep<void> {
  yield* file_put(program.file);
}

/** The whole file, for its symbols; null if it cannot be read, or is no longer what is running. */
export function* read_program_file({ file, version }: Program): MaySleep<Uint8Array | null> {
  if (file.inode.version !== version || file.inode.file_size > MAX_SYMBOL_FILE_SIZE) return null;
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
