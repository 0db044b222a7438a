/** A file on an image, as a URI. It holds all that is needed to open it again after a restart. */
import * as vscode from 'vscode';

export const DISK_SCHEME = 'dragonos-disk';

export interface VolumeRef {
  /** The image's absolute path on the host. */
  readonly image: string;
  /** Undefined for the first FAT32 partition. */
  readonly partition?: number;
}

export interface DiskPath extends VolumeRef {
  readonly path: string;
}

const PARTITION_MARK = '_p';

/**
 * The image's path goes in the authority. VS Code folds its case and shows it in error messages,
 * so it is escaped but readable: `/home/Al/disk.img` is `~home~_41l~disk.img`.
 */
export function toUri({ image, partition, path }: DiskPath): vscode.Uri {
  const escaped = image
    .replace(/[^a-z0-9./-]+/g, (text) => Buffer.from(text).toString('hex').replace(/../g, '_$&'))
    .replaceAll('/', '~');
  const authority = partition ? escaped + PARTITION_MARK + partition : escaped;
  return vscode.Uri.from({ scheme: DISK_SCHEME, authority, path });
}

export function fromUri({ authority, path }: vscode.Uri): DiskPath {
  const [escaped, partition] = authority.split(PARTITION_MARK);
  const image = decodeURIComponent(escaped.replaceAll('~', '/').replaceAll('_', '%'));
  return { image, partition: partition ? Number(partition) : undefined, path };
}

/** One spelling for each host path: on Windows, the drive letter comes in either case. */
export function imagePath(file: string): string {
  return vscode.Uri.file(file).fsPath;
}

export function sameVolume(a: VolumeRef, b: VolumeRef): boolean {
  return a.image === b.image && a.partition === b.partition;
}
