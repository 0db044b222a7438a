import * as fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checkVolume } from '../../host/disk/check';
import { copyOut, finish } from '../../host/disk/copy';
import { UserError } from '../../host/errors';
import { SOUND, specimen, type Specimen } from './layouts';
import { digest, edit, expectClean, fsck, le32, ourTree, poke, scratchPath } from './support';

describe.each<[string, (specimen: Specimen) => void]>([
  ['/one: its chain loops back to cluster 4', (s) => s.link(6, 4)],
  ['/one: its chain loops back to cluster 3', (s) => s.link(3, 3)],
  ['/two: it is cross-linked with /one at cluster 5', (s) => s.link(8, 5)],
  ['/two: it is cross-linked with /one at cluster 3', (s) => s.startAt('TWO', 3)],
  ['/one: its chain runs into free cluster 500', (s) => s.link(4, 500)],
  ['/one: its chain leaves the volume for cluster 9999999', (s) => s.link(4, 9_999_999)],
  ['/one: its size needs 4 clusters, but its chain has 2', (s) => s.link(4, 0x0fff_ffff)],
  ['/outer/inner: the folder contains itself', (s) => s.startAt('INNER', 13)],
  ['/outer/inner: the folder has no clusters', (s) => s.startAt('INNER', 0)],
  ['/outer: its chain loops back to cluster 13', (s) => s.link(13, 13)],
])('%s', (message, harm) => {
  it('is found, stops all writing, and leaves sound files readable', () => {
    const subject = specimen();
    const { image } = subject;
    harm(subject);
    expect(fsck(image).status).toBe(1);
    const before = digest(fs.readFileSync(image));

    expect(edit(image, checkVolume).findings[0]).toMatchObject({ severity: 'error', message });
    expect(() => ourTree(image)).toThrow(message);
    expect(() => edit(image, (volume) => finish(copyOut(volume, '/', scratchPath())))).toThrow(
      message,
    );
    expect(() => edit(image, (volume) => volume.mkdir('/new'))).toThrow(message);
    expect(() => edit(image, (volume) => volume.remove('/two'))).toThrow(message);
    expect(digest(edit(image, (volume) => volume.readFile('/sound')))).toBe(digest(SOUND));
    expect(digest(fs.readFileSync(image))).toBe(before);
  });
});

describe('lesser faults', () => {
  it.each<[RegExp, (specimen: Specimen) => void]>([
    [/1 lost cluster.*from cluster 100/, (s) => s.link(100, 0x0fff_ffff)],
    [
      /copies of the FAT differ, first at entry 90/,
      (s) => poke(s.image, s.geometry.fat_positions[1] + 360, le32(1)),
    ],
    [
      /\/one: its chain is 3 clusters longer/,
      (s) => poke(s.image, s.entryPosition('ONE') + 28, le32(5)),
    ],
    [/\/outer: its "\.\." entry/, (s) => s.startAt('..', 14)],
    [/two entries are named one/, (s) => poke(s.image, s.entryPosition('TWO'), Buffer.from('ONE'))],
  ])('%s is a warning, and the volume still takes changes', (message, harm) => {
    const subject = specimen();
    harm(subject);
    expect(fsck(subject.image).status).toBe(1);
    const [finding] = edit(subject.image, checkVolume).findings;
    expect(finding).toMatchObject({ severity: 'warning', message: expect.stringMatching(message) });
    edit(subject.image, (volume) => volume.mkdir('/new'));
    expect(ourTree(subject.image)['/new']).toBe('folder');
  });

  it('ignores orphaned long entries, and reuses their slots', () => {
    const { image, entryPosition } = specimen();
    edit(image, (volume) =>
      ['deleted by DOS.txt', 'renamed by DOS.txt'].forEach((name) =>
        volume.writeFile(name, new Uint8Array()),
      ),
    );
    poke(image, entryPosition('DELETE~1TXT'), [0xe5]);
    poke(image, entryPosition('RENAME~1TXT'), Buffer.from('NEWNAME '));

    expect(Object.keys(ourTree(image)).slice(5)).toEqual(['/NEWNAME.TXT']);
    expect(edit(image, checkVolume).findings).toMatchObject([
      { severity: 'note', message: '/: 4 orphaned long-name slots' },
    ]);
    edit(image, (volume) => volume.writeFile('a name that takes all five of the slots.txt', SOUND));
    expectClean(image);
  });
});

it('meets random damage to any structure with a clear error, or none', () => {
  const { image, geometry } = specimen();
  edit(image, (volume) => volume.writeFile('/outer/a long file name.txt', SOUND));
  const pristine = fs.readFileSync(image);
  const position = fc.oneof(
    fc.integer({ min: 11, max: 52 }),
    fc.integer({ min: 446, max: 1023 }),
    fc.nat(80).map((n) => geometry.fat_positions[0] + n),
    fc.nat(160).map((n) => geometry.data_position + n),
    fc.nat(200).map((n) => geometry.data_position + 11 * 512 + n),
  );
  const flips = fc.array(fc.tuple(position, fc.oneof(fc.nat(16), fc.nat(255))), {
    minLength: 1,
    maxLength: 6,
  });
  const outcomes = { refused: 0, worked: 0 };
  fc.assert(
    fc.property(flips, (changes) => {
      const bytes = Buffer.from(pristine);
      for (const [at, value] of changes) bytes[at] = value;
      fs.writeFileSync(image, bytes);
      try {
        edit(image, (volume) => {
          checkVolume(volume);
          volume.writeFile('/added', SOUND);
        });
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        expect(fs.readFileSync(image).equals(bytes)).toBe(true);
        outcomes.refused++;
        return;
      }
      expect(ourTree(image)['/added']).toBe(digest(SOUND));
      outcomes.worked++;
    }),
    { numRuns: 300 },
  );
  expect(Math.min(outcomes.refused, outcomes.worked)).toBeGreaterThan(30);
});
