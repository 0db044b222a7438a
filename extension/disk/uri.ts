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

/** VS Code folds the case of an authority, so the image's path goes there in hexadecimal. */
export function toUri({ image, partition, path }: DiskPath): vscode.Uri {
  const authority = Buffer.from(image).toString('hex') + (partition ? `-${partition}` : '');
  return vscode.Uri.from({ scheme: DISK_SCHEME, authority, path });
}

export function fromUri({ authority, path }: vscode.Uri): DiskPath {
  const [hex, partition] = authority.split('-');
  const image = Buffer.from(hex, 'hex').toString();
  return { image, partition: partition ? Number(partition) : undefined, path };
}

/** One spelling for each host path: on Windows, the drive letter comes in either case. */
export function imagePath(file: string): string {
  return vscode.Uri.file(file).fsPath;
}

export function sameVolume(a: VolumeRef, b: VolumeRef): boolean {
  return a.image === b.image && a.partition === b.partition;
}
