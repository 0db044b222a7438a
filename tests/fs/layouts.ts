/** Unusual images for the tests: partitioned by sfdisk, or damaged on purpose. */
import * as fs from 'node:fs';
import { blankImage, copyRange, edit, le32, MIB, mkfs, pattern, peek, poke, tool } from './support';

/** `volumes` maps an offset in MiB to the image that goes there. */
export function partitioned(sizeMiB: number, script: string, volumes: Record<number, string>) {
  const image = blankImage(sizeMiB);
  tool('sfdisk', ['-q', image], `${script}\n`);
  for (const [at, volume] of Object.entries(volumes)) {
    copyRange(volume, 0, fs.statSync(volume).size, image, Number(at) * MIB);
  }
  return image;
}

export const SOUND = pattern(700, 3);

/**
 * A small volume, with the means to damage it. Its clusters are:
 * 2 the root, 3-6 /one, 7-10 /two, 11-12 /sound, 13 /outer, 14 /outer/inner.
 */
export function specimen(sizeMiB = 1) {
  const image = mkfs(sizeMiB, '-s', '1');
  const geometry = edit(image, (volume) => {
    volume.writeFile('/one', pattern(2048, 1));
    volume.writeFile('/two', pattern(2048, 2));
    volume.writeFile('/sound', SOUND);
    volume.mkdir('/outer/inner', { recursive: true });
    return volume.fat.geometry;
  });
  const entryPosition = (shortName: string) =>
    geometry.data_position +
    peek(image, geometry.data_position, 65_536).indexOf(shortName.padEnd(11));
  return {
    image,
    geometry,
    entryPosition,
    link(cluster: number, next: number) {
      for (const fat of geometry.fat_positions) poke(image, fat + cluster * 4, le32(next));
    },
    startAt(shortName: string, cluster: number) {
      poke(image, entryPosition(shortName) + 26, [cluster, 0]);
    },
  };
}

export type Specimen = ReturnType<typeof specimen>;
