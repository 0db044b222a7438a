/**
 * Copies files and folders between the host and a volume.
 *
 * A copy is a generator that yields after each small step. Its caller can show progress, let other
 * work run, or cancel by leaving the loop; a file that was not finished then never appears.
 */
import * as fs from 'node:fs';
import * as path from 'node:path';
import { fold_name } from '../../kernel/fs/fat32/core';
import { attempt, UserError } from '../errors';
import { DiskError } from './core';
import { writeFully } from './image';
import { checkName, type FileInfo, type Volume } from './volume';

const STEP_BYTES = 1024 * 1024;
const USUAL_CLUSTER_BYTES = 4096;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|com[0-9¹²³]|lpt[0-9¹²³]) *(\.|$)/i;

export interface CopyProgress {
  readonly guestPath: string;
  readonly doneBytes: number;
  readonly totalBytes: number;
}

export type Copy = Generator<CopyProgress, void, void>;

interface Item {
  readonly host: string;
  readonly guest: string;
  readonly isFolder: boolean;
  readonly size: number;
}

export function finish(copy: Copy): void {
  while (!copy.next().done);
}

/** Runs `copyItem`, which yields byte counts, on each item in turn. */
function* copyAll(
  items: readonly Item[],
  copyItem: (item: Item, buffer: Uint8Array) => Generator<number, void, void>,
): Copy {
  const totalBytes = items.reduce((sum, item) => sum + item.size, 0);
  const buffer = Buffer.allocUnsafe(STEP_BYTES);
  let doneBytes = 0;
  for (const item of items) {
    yield { guestPath: item.guest, doneBytes, totalBytes };
    for (const count of copyItem(item, buffer)) {
      doneBytes += count;
      yield { guestPath: item.guest, doneBytes, totalBytes };
    }
  }
}

/** Lists a host tree, and refuses before anything is copied if FAT32 cannot hold it. */
function* planImport(items: Item[], host: string, guest: string, above: readonly string[]): Copy {
  const stats = attempt(`read ${host}`, () => fs.statSync(host));
  items.push({ host, guest, isFolder: stats.isDirectory(), size: stats.isFile() ? stats.size : 0 });
  if (stats.isFile()) return;
  if (!stats.isDirectory()) throw new UserError(`cannot read ${host}: it is not a regular file`);

  const real = fs.realpathSync(host);
  if (above.includes(real))
    throw new UserError(`cannot copy ${host}: it links to a folder above it`);
  const seen = new Map<string, string>();
  for (const name of attempt(`read ${host}`, () => fs.readdirSync(host))) {
    const child = path.join(host, name);
    checkName(`copy ${child}`, name);
    const twin = seen.get(fold_name(name));
    if (twin) throw new UserError(`cannot copy ${child}: on FAT32 it is the same name as ${twin}`);
    seen.set(fold_name(name), name);
    yield { guestPath: guest, doneBytes: 0, totalBytes: 0 };
    yield* planImport(items, child, path.posix.join(guest, name), [...above, real]);
  }
}

/** About how many bytes of a volume a host file or folder would take. */
export function roomFor(host: string): number {
  const items: Item[] = [];
  finish(planImport(items, host, '/', []));
  return items.reduce((bytes, { size }) => bytes + size + USUAL_CLUSTER_BYTES, 0);
}

/** Copies a host file or folder to `guest`. Folders merge, and files are replaced. */
export function* copyIn(volume: Volume, host: string, guest: string): Copy {
  const items: Item[] = [];
  yield* planImport(items, host, guest, []);
  yield* copyAll(items, function* (item, buffer) {
    if (item.isFolder) {
      if (!volume.stat(item.guest)?.isFolder) volume.mkdir(item.guest);
      return;
    }
    const what = `read ${item.host}`;
    const file = volume.beginFile(item.guest, item.size);
    const fd = attempt(what, () => fs.openSync(item.host, 'r'));
    try {
      for (let count; (count = attempt(what, () => fs.readSync(fd, buffer))) > 0;) {
        file.append(buffer.subarray(0, count));
        yield count;
      }
      file.commit();
    } finally {
      fs.closeSync(fd);
      file.discard();
    }
  });
}

/** A guest name as one harmless step of a path, on any host. */
export function hostName(name: string): string {
  const safe = name.replace(/["*/:<>?\\|\p{Cc}]/gu, '_').replace(/[. ]$|^$/, '_');
  return WINDOWS_DEVICE.test(safe) ? `_${safe}` : safe;
}

/** Host names for the files of one folder: no two alike, even where case is ignored. */
export function hostNames(names: readonly string[]): string[] {
  const taken = new Set<string>();
  const keyOf = (name: string): string => name.normalize().toUpperCase();
  return names.map((name) => {
    let unique = hostName(name);
    for (let n = 2; taken.has(keyOf(unique)); n++) unique = `${n}_${hostName(name)}`;
    taken.add(keyOf(unique));
    return unique;
  });
}

function* planExport(volume: Volume, items: Item[]): Copy {
  for (const { host, guest, isFolder } of items) {
    if (!isFolder) continue;
    const children: FileInfo[] = volume.list(guest);
    hostNames(children.map((child) => child.name)).forEach((name, i) => {
      items.push({
        ...children[i],
        host: path.join(host, name),
        guest: path.posix.join(guest, children[i].name),
      });
    });
    yield { guestPath: guest, doneBytes: 0, totalBytes: 0 };
  }
}

function makeHostFolder(folder: string): void {
  const existing = fs.lstatSync(folder, { throwIfNoEntry: false });
  // Following a link could lead out of the folder that the user chose.
  if (existing?.isSymbolicLink()) throw new UserError(`cannot write ${folder}: it is a link`);
  if (!existing?.isDirectory()) fs.mkdirSync(folder);
}

/** An export replaces only ordinary files and links, and never the image that it is reading. */
function checkReplaceable(file: string, image: string): void {
  const existing = fs.lstatSync(file, { throwIfNoEntry: false });
  if (!existing || existing.isSymbolicLink()) return;
  if (!existing.isFile()) throw new UserError(`cannot write ${file}: it is not a regular file`);
  if (fs.realpathSync.native(file) === fs.realpathSync.native(image)) {
    throw new UserError(`cannot write ${file}: it is the image itself`);
  }
}

/** Copies a file or folder to the host path `host`, and writes nothing outside that path. */
export function* copyOut(volume: Volume, guest: string, host: string): Copy {
  const top = volume.stat(guest);
  if (!top) throw new DiskError(`read ${guest}`, 'ENOENT');
  const items: Item[] = [{ ...top, host, guest }];
  volume.verify();
  yield* planExport(volume, items);
  yield* copyAll(items, function* (item, buffer) {
    const what = `write ${item.host}`;
    if (item.isFolder) return attempt(what, () => makeHostFolder(item.host));
    attempt(what, () => checkReplaceable(item.host, volume.file));

    // Renaming a new file into place replaces a link instead of writing through it.
    const partial = path.join(
      path.dirname(item.host),
      `.dragonos-${process.pid}-${Date.now()}.part`,
    );
    const fd = attempt(what, () => fs.openSync(partial, 'wx'));
    try {
      try {
        for (let at = 0, count; (count = volume.read(item.guest, at, buffer)) > 0; at += count) {
          attempt(what, () => writeFully(fd, buffer.subarray(0, count), at));
          yield count;
        }
      } finally {
        fs.closeSync(fd);
      }
      attempt(what, () => fs.renameSync(partial, item.host));
    } finally {
      fs.rmSync(partial, { force: true });
    }
  });
}
