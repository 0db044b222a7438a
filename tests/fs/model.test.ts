import * as fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checkVolume } from '../../host/disk/check';
import { createImage } from '../../host/disk/format';
import { tempFolder } from '../support/tools';
import {
  edit,
  expectClean,
  hostTree,
  mkfs,
  mtool,
  mtoolsTree,
  OUR_OFFSET,
  ourTree,
  pattern,
  scratchPath,
} from './support';
import { Model, operation } from './workload';

function ourImage() {
  const image = scratchPath('.img');
  createImage(image, 34);
  return image;
}

const VOLUMES = [
  { name: 'our own image', make: ourImage, offset: OUR_OFFSET },
  { name: 'one FAT and 2 KiB clusters', make: () => mkfs(140, '-f', '1', '-s', '4'), offset: 0 },
  { name: '4 KiB sectors', make: () => mkfs(300, '-S', '4096', '-s', '1'), offset: 0 },
];

describe.each(VOLUMES)('$name', ({ make, offset }) => {
  it('matches the model after random operations, as fsck.fat and mtools agree', () => {
    const sessions = fc.array(fc.array(operation, { minLength: 20, maxLength: 80 }), {
      minLength: 2,
      maxLength: 3,
    });
    fc.assert(
      fc.property(sessions, (mounts) => {
        const image = make();
        const model = new Model();
        for (const operations of mounts)
          edit(image, (volume) => operations.forEach((op) => model.apply(volume, op)));

        expect(ourTree(image)).toEqual(model.tree());
        expect(mtoolsTree(image, offset)).toEqual(model.tree());
        expectClean(image, offset);
        expect(edit(image, checkVolume).findings).toEqual([]);
        fs.rmSync(image);
      }),
      { numRuns: 10 },
    );
  });

  it('reads what mtools wrote, through the holes that it left', () => {
    const name = fc.stringMatching(/^[a-zA-Z0-9文件][a-zA-Z0-9 ._+文件é]{0,40}[a-z0-9]$/);
    const files = fc.uniqueArray(fc.tuple(name, fc.nat(20_000)), {
      minLength: 8,
      maxLength: 40,
      selector: ([text]) => text.toUpperCase(),
    });
    fc.assert(
      fc.property(files, (entries) => {
        const image = make();
        const source = tempFolder();
        const fill = (folder: string) => {
          fs.mkdirSync(`${source}/${folder}`);
          entries.forEach(([text, size], i) =>
            fs.writeFileSync(`${source}/${folder}/${text}`, pattern(size, i)),
          );
          mtool('mcopy', image, offset, '-s', `${source}/${folder}`, '::');
        };
        fill('First Folder');
        const doomed = entries
          .filter((_, i) => i % 2 === 0)
          .map(([text]) => `First Folder/${text}`);
        mtool('mdel', image, offset, ...doomed.map((file) => `::/${file}`));
        doomed.forEach((file) => fs.rmSync(`${source}/${file}`));
        fill('second');

        expect(ourTree(image)).toEqual(hostTree(source));
        expect(edit(image, checkVolume).findings).toEqual([]);
        fs.rmSync(image);
      }),
      { numRuns: 6 },
    );
  });
});
