/** Making inodes. */
import { mutex_create } from '../../sync/mutex';
import type { Inode } from './types';

let last_ino = 0;

/** Inode numbers are unique across all file systems, and last until the next boot at most. */
export function ino_alloc(): number {
  return ++last_ino;
}

type Essentials = 'attribute' | 'sb' | 'file_ops' | 'inode_ops' | 'private_inode_info';

export function inode_create<Info>(
  parts: Pick<Inode<Info>, Essentials>,
  ino: number = ino_alloc(),
): Inode<Info> {
  const lock = mutex_create('inode');
  return { ino, file_size: 0, blocks: 0, version: 0, open_count: 0, lock, ...parts };
}
