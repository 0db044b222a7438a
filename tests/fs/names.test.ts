import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decode_time, encode_time } from '../../kernel/fs/fat32/core/timestamps';
import {
  digest,
  edit,
  expectClean,
  mkfs,
  mtool,
  mtoolsTree,
  ourTree,
  pattern,
  peek,
  poke,
  scratchPath,
} from './support';
import * as fs from 'node:fs';

const BYTE = pattern(1, 0);

describe('names', () => {
  it('keeps any allowed name exactly', () => {
    const allowed = fc
      .string({ unit: 'grapheme', minLength: 1, maxLength: 30 })
      .filter((name) => !/["*/:<>?\\|\p{Cc}]|[. ]$/u.test(name));
    const image = mkfs(34);
    fc.assert(
      fc.property(allowed, (name) => {
        edit(image, (volume) => volume.writeFile(name, BYTE));
        expect(ourTree(image)).toEqual({ [`/${name}`]: digest(BYTE) });
        edit(image, (volume) => volume.remove(name));
      }),
    );
    expectClean(image);
  });

  it('stores the longest names so that other tools read them', () => {
    const image = mkfs(34);
    const names = ['n'.repeat(255), '龙'.repeat(85)];
    edit(image, (volume) => names.forEach((name) => volume.writeFile(name, BYTE)));
    expect(Object.keys(mtoolsTree(image)).sort()).toEqual(names.map((name) => `/${name}`));

    edit(image, (volume) =>
      ['龙'.repeat(255), '🐉.txt'].forEach((name) => volume.writeFile(name, BYTE)),
    );
    expect(Object.keys(ourTree(image)).slice(2)).toEqual([`/${'龙'.repeat(255)}`, '/🐉.txt']);
    expect(peek(image, 0, 1024 * 1024).includes(Buffer.from('🐉.tx', 'utf16le'))).toBe(true);
    expectClean(image);
  });

  it.each(['a:b', 'what?', 'a\\b', 'dot.', 'space ', 'tab\there', '<x>', 'n'.repeat(256)])(
    'refuses %j',
    (name) => {
      const image = mkfs(1);
      expect(() => edit(image, (volume) => volume.writeFile(name, BYTE))).toThrow(/a name can/);
      expect(ourTree(image)).toEqual({});
    },
  );

  it('finds a file by either name, in any case, but does not take ß for SS', () => {
    edit(mkfs(1), (volume) => {
      volume.writeFile('Große Straße.txt', BYTE);
      expect(volume.stat('GROßE STRAßE.TXT')?.name).toBe('Große Straße.txt');
      expect(volume.stat('gro_es~1.txt')?.name).toBe('Große Straße.txt');
      expect(volume.stat('GROSSE STRASSE.TXT')).toBeUndefined();
    });
  });

  it('gives hundreds of names with one prefix an alias each', () => {
    const image = mkfs(34);
    edit(image, (volume) => {
      // This name is also the first alias that the others would get.
      volume.writeFile('Report~1.txt', BYTE);
      for (let i = 0; i < 600; i++) volume.writeFile(`report number ${i}.txt`, pattern(3, i));
    });
    expectClean(image);
    expect(Object.keys(ourTree(image))).toHaveLength(601);
    expect(mtoolsTree(image)).toEqual(ourTree(image));
  });

  it('reads lower-case flags and code page 850 from mtools', () => {
    const image = mkfs(34, '-n', 'MY LABEL');
    const names = ['lower.txt', 'UPPER.txt', 'base.TXT', 'CAFÉ.TXT', 'ÕNE'];
    const file = scratchPath();
    fs.writeFileSync(file, BYTE);
    for (const name of names) mtool('mcopy', image, 0, file, `::${name}`);
    expect(Object.keys(ourTree(image))).toEqual(names.map((name) => `/${name}`));
  });

  it('stops a folder at 65,536 slots, and says so', () => {
    const image = mkfs(34);
    edit(image, (volume) => {
      const fill = () => {
        for (let i = 0; ; i++) volume.writeFile(String(i).padEnd(255, 'n'), new Uint8Array());
      };
      expect(fill).toThrow(/65,536 entries/);
      expect(volume.list('/')).toHaveLength(Math.floor(65_536 / 21));
    });
  });

  it('does not bring to light rubbish that lay after the end of a folder', () => {
    const image = mkfs(1);
    const root = edit(image, (volume) => volume.fat.geometry.data_position);
    poke(image, root + 32, Buffer.from('RUBBISH TXT\x20'));
    edit(image, (volume) => volume.writeFile('a', BYTE));
    expect(Object.keys(ourTree(image))).toEqual(['/a']);
  });
});

describe('timestamps', () => {
  it('agree with the calendar from 1980 to 2107', () => {
    const moment = fc.date({
      min: new Date('1980-01-01Z'),
      max: new Date('2107-12-31T23:59:59Z'),
      noInvalidDate: true,
    });
    fc.assert(
      fc.property(moment, (date) => {
        const packed = encode_time(date.getTime() / 1000);
        expect(packed.date).toBe(
          ((date.getUTCFullYear() - 1980) << 9) |
            ((date.getUTCMonth() + 1) << 5) |
            date.getUTCDate(),
        );
        expect(decode_time(packed)).toBe(Math.floor(date.getTime() / 2000) * 2);
      }),
      { numRuns: 1000 },
    );
  });

  it('pass to and from mtools', () => {
    const image = mkfs(34);
    const file = scratchPath();
    const leapDay = new Date('2024-02-29T13:14:16Z');
    fs.writeFileSync(file, BYTE);
    fs.utimesSync(file, leapDay, leapDay);
    mtool('mcopy', image, 0, '-m', file, '::old');
    const written = edit(image, (volume) => {
      expect(volume.stat('old')?.modified).toBe(leapDay.getTime());
      volume.writeFile('new', BYTE);
      return volume.stat('new')!.modified;
    });
    mtool('mcopy', image, 0, '-m', '-n', '::new', file);
    expect(fs.statSync(file).mtimeMs).toBe(written);
    expect(written).toBeGreaterThan(leapDay.getTime());
  });
});
