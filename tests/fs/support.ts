/** Images made and judged by tools that we did not write: dosfstools, mtools and sfdisk. */
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import * as path from 'node:path';
import { expect } from 'vitest';
import { withVolume, type Volume } from '../../host/disk/volume';
import { requireTool, tempFolder } from '../support/tools';

export const MIB = 1024 * 1024;
/** Where the volume starts on an image that we made. */
export const OUR_OFFSET = MIB;

export function scratchPath(suffix = '') {
  return path.join(tempFolder(), `scratch${suffix}`);
}

const env = { ...process.env, LC_ALL: 'C.UTF-8', TZ: 'UTC', MTOOLS_SKIP_CHECK: '1' };

export function tool(name: string, args: string[], input?: string | Uint8Array) {
  return execFileSync(requireTool(name), args, { env, input, stdio: 'pipe', maxBuffer: 64 * MIB });
}

export function mtool(name: string, image: string, offset: number, ...args: string[]) {
  return tool(name, ['-i', `${image}@@${offset}`, ...args]);
}

export function blankImage(sizeMiB: number) {
  const image = scratchPath('.img');
  fs.writeFileSync(image, '');
  fs.truncateSync(image, sizeMiB * MIB);
  return image;
}

/** An unpartitioned volume from mkfs.fat. */
export function mkfs(sizeMiB: number, ...options: string[]) {
  const image = blankImage(sizeMiB);
  tool('mkfs.fat', ['-F', '32', ...options, image]);
  return image;
}

export function peek(image: string, position: number, length: number) {
  const fd = fs.openSync(image, 'r');
  const bytes = Buffer.alloc(length);
  const count = fs.readSync(fd, bytes, 0, length, position);
  fs.closeSync(fd);
  return bytes.subarray(0, count);
}

export function poke(image: string, position: number, bytes: ArrayLike<number>) {
  const fd = fs.openSync(image, 'r+');
  fs.writeSync(fd, Uint8Array.from(bytes), 0, bytes.length, position);
  fs.closeSync(fd);
}

export function le32(value: number) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** Copies `length` bytes between images, and keeps holes. */
export function copyRange(from: string, start: number, length: number, to: string, at: number) {
  const zeros = Buffer.alloc(MIB);
  for (let done = 0; done < length; done += MIB) {
    const bytes = peek(from, start + done, Math.min(MIB, length - done));
    if (!bytes.equals(zeros.subarray(0, bytes.length))) poke(to, at + done, bytes);
  }
}

/** fsck.fat takes no offset, so a partition is first copied out. */
export function fsck(image: string, offset = 0) {
  let volume = image;
  if (offset > 0) {
    const size = fs.statSync(image).size - offset;
    volume = blankImage(Math.ceil(size / MIB));
    copyRange(image, offset, size, volume, 0);
  }
  const { status, stdout, stderr } = spawnSync(requireTool('fsck.fat'), ['-n', volume], {
    env,
    encoding: 'utf8',
  });
  if (volume !== image) fs.rmSync(volume);
  return { status, output: stdout + stderr };
}

export function expectClean(image: string, offset = 0) {
  const { status, output } = fsck(image, offset);
  // It prints some complaints without failing. A clean run has only its banner and its totals.
  const complaints = output
    .split('\n')
    .filter(
      (line) =>
        !/^fsck\.fat|files, .* clusters$|^$|Filesystem is FAT32 according|but has only \d+ clusters|may lead to problems/.test(
          line,
        ),
    );
  expect({ status, complaints }).toEqual({ status: 0, complaints: [] });
}

export function digest(bytes: Uint8Array) {
  return `${bytes.length} bytes, ${createHash('sha1').update(bytes).digest('hex')}`;
}

/** Bytes that differ with the seed and along their length, and are never zero. */
export function pattern(length: number, seed: number) {
  const bytes = Buffer.alloc(length);
  for (let i = 0; i < length; i++) bytes[i] = 1 + ((seed * 31 + i + (i >> 8) * 7) % 251);
  return bytes;
}

/** Each path, with `folder` or the digest of its bytes. */
export type Tree = Record<string, string>;

export function hostTree(folder: string, prefix = ''): Tree {
  const tree: Tree = {};
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    const file = path.join(folder, entry.name);
    const key = `${prefix}/${entry.name}`;
    tree[key] = entry.isDirectory() ? 'folder' : digest(fs.readFileSync(file));
    if (entry.isDirectory()) Object.assign(tree, hostTree(file, key));
  }
  return tree;
}

export function volumeTree(volume: Volume, folder = ''): Tree {
  const tree: Tree = {};
  for (const { name, isFolder } of volume.list(folder)) {
    const key = `${folder}/${name}`;
    tree[key] = isFolder ? 'folder' : digest(volume.readFile(key));
    if (isFolder) Object.assign(tree, volumeTree(volume, key));
  }
  return tree;
}

export function ourTree(image: string, partition?: number) {
  return withVolume(image, { write: false, partition }, volumeTree);
}

export function mtoolsTree(image: string, offset = 0) {
  const folder = tempFolder();
  if (mtool('mdir', image, offset, '-a', '::').includes('No files')) return {};
  mtool('mcopy', image, offset, '-s', '-n', '::*', folder);
  return hostTree(folder);
}

export function edit<T>(image: string, change: (volume: Volume) => T, partition?: number) {
  return withVolume(image, { write: true, partition }, change);
}
