/**
 * What the core keeps in memory for a mounted volume.
 *
 * Nothing here is newer than the disk for longer than one call: every function that changes the
 * volume has written the change when it returns. The caller runs one call at a time.
 */
import { EIO, type Errno } from '../../../lib/errno';
import type { BlockDevice } from './block_device';
import type { Geometry } from './boot_sector';
import type { Chain } from './chain';
import type { Entry } from './entry';
import type { FatWindow } from './fat';
import type { FolderIndex } from './folder';
import type { FreeSpace } from './fsinfo';

export interface MountOptions {
  readonly writable: boolean;
  /** By default, the first FAT32 partition. */
  readonly partition?: number;
  /** Seconds since 1970, for timestamps. */
  now(): number;
  /** Hears, in words, why a call is about to fail when an error number cannot say it. */
  report(message: string): void;
}

export interface FatVolume {
  readonly device: BlockDevice;
  readonly options: MountOptions;
  readonly geometry: Geometry;
  readonly root: FatNode;
  readonly window: FatWindow;
  readonly free: FreeSpace;
  /** Why the volume must not be changed, or null if it may be. */
  read_only: string | null;
  /** What is wrong with each damaged file, by `entry_key`. Null until the volume is surveyed. */
  damage: Map<string, string> | null;
}

/** A file or folder: its directory entry, and what has been read for it so far. */
export interface FatNode extends Entry {
  /** Null for the root, and for a node with no name: one just begun, or unlinked. */
  parent: FatNode | null;
  chain: Chain | null;
  index: FolderIndex | null;
}

export function node_create(entry: Entry, parent: FatNode | null): FatNode {
  return { ...entry, parent, chain: null, index: null };
}

/** Tells an entry from all others, even from one with the same first cluster. */
export function entry_key(folder: Entry | null | undefined, entry: Entry): string {
  return `${folder?.first_cluster}:${entry.slot}`;
}

export function node_path(node: FatNode): string {
  const names: string[] = [];
  for (let at = node; at.parent; at = at.parent) names.push(at.name);
  return `/${names.reverse().join('/')}`;
}

/** Reports damage, and stops further changes: they could only make it worse. */
export function damaged(volume: FatVolume, message: string): Errno {
  volume.read_only ??= `the volume is damaged: ${message}`;
  volume.options.report(`the volume is damaged: ${message}`);
  return EIO;
}
