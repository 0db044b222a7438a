import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { checkVolume } from '../../host/disk/check';
import { createImage } from '../../host/disk/format';
import { fat32Partitions } from '../../host/disk/partitions';
import { partitioned } from './layouts';
import {
  blankImage,
  copyRange,
  digest,
  edit,
  expectClean,
  le32,
  MIB,
  mkfs,
  mtool,
  mtoolsTree,
  OUR_OFFSET,
  ourTree,
  pattern,
  peek,
  poke,
  scratchPath,
  tool,
} from './support';

const DATA = pattern(100_000, 5);

/** Writes with our code, and has the others read it back. */
function expectUsable(image: string, offset: number, partition?: number) {
  edit(
    image,
    (volume) => {
      volume.mkdir('/A folder');
      volume.writeFile('/A folder/a long name.bin', DATA);
    },
    partition,
  );
  const expected = { '/A folder': 'folder', '/A folder/a long name.bin': digest(DATA) };
  expect(ourTree(image, partition)).toEqual(expected);
  expect(mtoolsTree(image, offset)).toEqual(expected);
  expectClean(image, offset);
}

describe('images that we make', () => {
  it.each([34, 64, 261, 262, 8193, 40_000])('has enough clusters for FAT32 at %i MiB', (size) => {
    const image = scratchPath('.img');
    createImage(image, size);
    expect(edit(image, (volume) => volume.fat.geometry.cluster_count)).toBeGreaterThanOrEqual(
      65_525,
    );
    mtool('mmd', image, OUR_OFFSET, '::made by mtools');
    expect(ourTree(image)).toEqual({ '/made by mtools': 'folder' });
    expect(edit(image, checkVolume).findings).toEqual([]);
  });

  it('has a partition table that sfdisk reads', () => {
    const image = scratchPath('.img');
    createImage(image);
    const { partitiontable } = JSON.parse(tool('sfdisk', ['--json', image]).toString());
    expect(partitiontable.partitions).toMatchObject([{ start: 2048, size: 63 * 2048, type: 'c' }]);
  });

  it('refuses a size out of range, and never replaces a file', () => {
    expect(() => createImage(scratchPath(), 32)).toThrow(/from 34 to/);
    const taken = scratchPath();
    fs.writeFileSync(taken, 'precious');
    expect(() => createImage(taken)).toThrow(/already exists/);
    expect(fs.readFileSync(taken, 'utf8')).toBe('precious');
  });
});

describe('images that people bring', () => {
  it.each(['c', '83', '7', 'ee', '5', '0'])('MBR with type byte %s', (type) => {
    const image = partitioned(36, 'label: dos\n1MiB,34MiB', { 1: mkfs(34) });
    poke(image, 446 + 4, [parseInt(type, 16)]);
    expectUsable(image, MIB);
  });

  it('GPT, after a partition that is not FAT32', () => {
    expectUsable(partitioned(40, 'label: gpt\n1MiB,2MiB\n3MiB,34MiB', { 3: mkfs(34) }), 3 * MIB);
  });

  it('a logical partition', () => {
    const script = 'label: dos\n1MiB,40MiB,5\n2MiB,1MiB\n4MiB,34MiB';
    expectUsable(partitioned(42, script, { 4: mkfs(34) }), 4 * MIB, 6);
  });

  it.each([
    ['dos', 1024],
    ['dos', 4096],
    ['gpt', 2048],
    ['gpt', 4096],
  ])('a %s table that counts in sectors of %i bytes', (label, sector) => {
    const image = blankImage(8);
    const keys = `${label === 'gpt' ? 'g\nn\n' : 'o\nn\np\n'}1\n${MIB / sector}\n+4M\nw\n`;
    tool('fdisk', ['--sector-size', String(sector), image], keys);
    copyRange(mkfs(4, '-S', String(sector), '-s', '1'), 0, 4 * MIB, image, MIB);
    edit(image, (volume) => volume.writeFile('/file', DATA));
    expect(ourTree(image)).toEqual({ '/file': digest(DATA) });
    expectClean(image, MIB);
  });

  it.each([
    [70, '-S 1024 -s 1'],
    [140, '-S 2048 -s 1'],
    [4200, '-s 128'],
    [34, '-f 1 -n LABEL'],
  ])('no table, %i MiB, mkfs.fat %s', (size, options) => {
    expectUsable(mkfs(size, ...options.split(' ')), 0);
  });

  it("DragonOS's own undersized volume", () => {
    const image = partitioned(32, 'label: dos\n1MiB,,83', { 1: mkfs(31) });
    edit(image, (volume) => {
      expect(volume.fat.geometry.cluster_count).toBeLessThan(65_525);
      volume.writeFile('/file', DATA);
    });
    expect(ourTree(image)).toEqual({ '/file': digest(DATA) });
    expectClean(image, MIB);
  });

  it.each([0, 7, 0xffff_ffff, 0x7000_0000])('FSInfo that claims %i free clusters', (count) => {
    const image = mkfs(34);
    poke(image, 512 + 488, [...le32(count), ...le32(count)]);
    expect(edit(image, checkVolume).findings).toMatchObject([{ severity: 'note' }]);
    expectUsable(image, 0);
  });

  it('uses only the active FAT when mirroring is off, and keeps the top bits of entries', () => {
    const image = mkfs(1, '-s', '1');
    const [first, second] = edit(image, (volume) => volume.fat.geometry.fat_positions);
    poke(image, 40, [0x81]);
    poke(image, second + 3 * 4, le32(0xa000_0000));
    const idle = peek(image, first, second - first);
    edit(image, (volume) => volume.writeFile('/file', DATA));
    expect(peek(image, first, second - first).equals(idle)).toBe(true);
    expect(peek(image, second + 3 * 4, 4).readUInt32LE()).toBe(0xa000_0004);
    expect(ourTree(image)).toEqual({ '/file': digest(DATA) });
  });

  it('lets the user choose among several FAT32 partitions', () => {
    const script = 'label: dos\n1MiB,2MiB\n3MiB,2MiB\n5MiB,2MiB';
    const image = partitioned(8, script, { 1: mkfs(2, '-n', 'ONE'), 5: mkfs(2, '-n', 'THREE') });
    expect(fat32Partitions(image)).toMatchObject([
      { number: 1, label: 'ONE' },
      { number: 3, label: 'THREE' },
    ]);
    edit(image, (volume) => volume.mkdir('/third'), 3);
    expect(ourTree(image)).toEqual({});
    expect(ourTree(image, 3)).toEqual({ '/third': 'folder' });
    expect(() => ourTree(image, 2)).toThrow('partition 2 holds no FAT32 volume');
    expect(() => ourTree(image, 9)).toThrow('no partition 9: it has 1, 2, 3');
  });
});

describe('images that we refuse', () => {
  const fat = (bits: string, size: number) => {
    const image = blankImage(size);
    tool('mkfs.fat', ['-F', bits, image]);
    return image;
  };
  const marked = (position: number, magic: string) => {
    const image = blankImage(1);
    poke(image, position, Buffer.from(magic, 'latin1'));
    return image;
  };
  const holding = (bytes: Uint8Array | string) => {
    const image = scratchPath('.img');
    fs.writeFileSync(image, bytes);
    return image;
  };
  const cut = (image: string, size: number) => {
    fs.truncateSync(image, size);
    return image;
  };
  const patched = (position: number, bytes: number[]) => {
    const image = mkfs(2);
    poke(image, position, bytes);
    return image;
  };
  const inTable = (volume: string) => partitioned(12, 'label: dos\n1MiB,10MiB', { 1: volume });

  it.each<[RegExp, () => string]>([
    [/is FAT12.*copy its files/, () => fat('12', 2)],
    [/is FAT16.*copy its files/, () => fat('16', 10)],
    [/partition 1 is FAT16/, () => inTable(fat('16', 10))],
    [/is exFAT/, () => marked(0, '\xeb\x76\x90EXFAT   ')],
    [/partition 1 is .*ext4/, () => inTable(marked(1080, '\x53\xef'))],
    [/is an ISO/, () => marked(0x8000, '\x01CD001')],
    [/qcow2.*qemu-img convert/, () => marked(0, 'QFI\xfb')],
    [/VMDK.*qemu-img convert/, () => holding('# Disk DescriptorFile\nversion=1\n')],
    [/gzip.*unpack it/, () => holding(gzipSync(fs.readFileSync(mkfs(1))))],
    [/lz4.*unpack it/, () => holding(tool('lz4', ['-c', mkfs(1)]))],
    [/is empty/, () => holding('')],
    [/holds no FAT32 volume/, () => holding(pattern(100_000, 3))],
    [/truncated.*its FAT32 volume ends at 4194304/, () => cut(mkfs(4), 3 * MIB)],
    [/truncated.*partition 1 ends/, () => cut(inTable(mkfs(10)), 4096)],
    [/larger than its partition/, () => partitioned(12, 'label: dos\n1MiB,2MiB', { 1: mkfs(4) })],
    [/BPB_RootClus/, () => patched(44, [0, 0, 0, 0])],
    [/no room for clusters/, () => patched(36, [0, 0, 0, 0])],
  ])('%s', (message, make) => {
    const image = make();
    const before = digest(fs.readFileSync(image));
    expect(() => edit(image, (volume) => volume.mkdir('/new'))).toThrow(message);
    expect(digest(fs.readFileSync(image))).toBe(before);
  });
});
