import * as fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checkVolume } from '../../host/disk/check';
import type { Image } from '../../host/disk/image';
import { Volume } from '../../host/disk/volume';
import {
  digest,
  edit,
  fsck,
  mkfs,
  ourTree,
  pattern,
  poke,
  scratchPath,
  tool,
  volumeTree,
  type Tree,
} from './support';
import { Model, operation, type Operation } from './workload';

const SECTOR = 512;

interface SectorWrite {
  sector: number;
  bytes: Uint8Array;
}

/** A volume in memory. `log` gets each sector as it is written. */
function mount(bytes: Buffer, log: SectorWrite[] = []) {
  const image: Image = {
    sectorCount: bytes.length / SECTOR,
    read: (sector, into) =>
      void bytes.copy(into, 0, sector * SECTOR, sector * SECTOR + into.length),
    write(sector, data) {
      bytes.set(data, sector * SECTOR);
      for (let at = 0; at < data.length; at += SECTOR) {
        log.push({
          sector: sector + at / SECTOR,
          bytes: Uint8Array.from(data.subarray(at, at + SECTOR)),
        });
      }
    },
    flush() {},
    close() {},
  };
  return new Volume(image, 'memory', { write: true });
}

/** Every name is as it was before the operation or as it is after; only a write may be torn. */
function expectBetween(found: Tree, before: Tree, after: Tree, op: Operation) {
  const same = (a: Tree, b: Tree) =>
    Object.keys(a).length === Object.keys(b).length &&
    Object.keys(a).every((path) => a[path] === b[path]);
  if (same(found, before) || same(found, after)) return;

  // A long name is erased before its short entry, so the file being removed may show its alias.
  expect(['write', 'remove']).toContain(op.kind);
  const untouched = Object.keys(before).filter((path) => before[path] === after[path]);
  for (const path of untouched) expect(found[path], path).toBe(before[path]);
  expect(Object.keys(found)).toHaveLength(Object.keys(before).length);
}

/** Cuts the power after each sector of each operation. Gives the number of cuts. */
function cutEverywhere(operations: Operation[], { withFsck }: { withFsck: boolean }) {
  const file = mkfs(1, '-s', '1');
  const disk = fs.readFileSync(file);
  const log: SectorWrite[] = [];
  const volume = mount(Buffer.from(disk), log);
  const scratch = Buffer.alloc(disk.length);
  const model = new Model();
  let cuts = 0;

  for (const op of operations) {
    const before = model.tree();
    model.apply(volume, op);
    const after = model.tree();
    for (const { sector, bytes } of log.splice(0)) {
      disk.set(bytes, sector * SECTOR);
      cuts++;
      if (withFsck) {
        poke(file, sector * SECTOR, bytes);
        expect(fsck(file).output).not.toMatch(
          /share clusters|Circular|free cluster \(|out of range|chain length is \d/i,
        );
      }
      disk.copy(scratch);
      const survivor = mount(scratch);
      expect(
        checkVolume(survivor).findings.filter((finding) => finding.severity === 'error'),
      ).toEqual([]);
      const found = volumeTree(survivor);
      expectBetween(found, before, after, op);

      // Life goes on: new clusters and slots must not land on anything that survived.
      survivor.writeFile('/after the cut', pattern(1500, 1));
      expect(volumeTree(mount(scratch))).toEqual({
        ...found,
        '/after the cut': digest(pattern(1500, 1)),
      });
    }
    expect(volumeTree(mount(Buffer.from(disk)))).toEqual(after);
  }
  return cuts;
}

/** Each sector of data is one more cut of the same kind, so small files test as much. */
function small(op: Operation): Operation {
  const shrunk = 'size' in op ? { ...op, size: op.size % 1500 } : op;
  return 'position' in shrunk ? { ...shrunk, position: shrunk.position % 1500 } : shrunk;
}

describe('a power cut after any sector', () => {
  it('leaves other files whole, and no cross-link that fsck.fat can find', () => {
    const long = 'x'.repeat(200);
    const cuts = cutEverywhere(
      [
        { kind: 'mkdir', at: 0, name: 'with a space' },
        { kind: 'save', at: 0, name: long, size: 1200 },
        // This one crosses from one sector of the FAT to the next.
        { kind: 'save', at: 1, name: 'b.txt', size: 63_000 },
        { kind: 'write', at: 0, position: 2000, size: 700 },
        { kind: 'mkdir', at: 1, name: long },
        { kind: 'rename', at: 0, to: 1, name: 'moved folder' },
        { kind: 'remove', at: 0 },
        { kind: 'save', at: 2, name: 'a', size: 600 },
        { kind: 'save', at: 2, name: 'a', size: 900 },
        { kind: 'rename', at: 3, to: 1, name: long },
        { kind: 'truncate', at: 0 },
      ],
      { withFsck: true },
    );
    expect(cuts).toBeGreaterThan(200);
  });

  it('leaves each operation of a random workload done or not done', () => {
    let cuts = 0;
    fc.assert(
      fc.property(
        fc.array(operation.map(small), { minLength: 40, maxLength: 50 }),
        (operations) => {
          cuts += cutEverywhere(operations, { withFsck: false });
        },
      ),
      { numRuns: 6 },
    );
    expect(cuts).toBeGreaterThan(600);
  });

  it('does not finish a rename whose clusters fsck.fat has since given to another name', () => {
    const file = mkfs(1, '-s', '1');
    edit(file, (volume) => {
      volume.mkdir('/to');
      volume.writeFile('/file', pattern(2000, 1));
    });
    const log: SectorWrite[] = [];
    mount(fs.readFileSync(file), log).rename('/file', '/to/file');
    // The note, and the old entry's deletion.
    for (const { sector, bytes } of log.slice(0, 2)) poke(file, sector * SECTOR, bytes);
    const repaired = scratchPath('.img');
    fs.copyFileSync(file, repaired);
    expect(() => tool('fsck.fat', ['-a', repaired])).toThrow();

    expect(Object.keys(edit(file, volumeTree))).toEqual(['/to', '/to/file']);
    expect(edit(repaired, checkVolume).findings).toEqual([]);
    expect(Object.keys(ourTree(repaired)).sort()).toEqual(['/FSCK0000.REC', '/to']);
  });
});
