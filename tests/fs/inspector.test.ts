import * as fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Inspector } from '../../host/disk/inspect/inspector';
import type { ClusterDetail, ClusterMap, FileDetail, Structure } from '../../protocol/fat32';
import { partitioned, specimen } from './layouts';
import { edit, MIB, mkfs, mtool, pattern, peek, tool } from './support';

function values({ fields }: Structure) {
  return Object.fromEntries(fields.map(({ name, value }) => [name, value]));
}

function detail<T>(inspector: Inspector, question: Parameters<Inspector['answer']>[0]) {
  return (inspector.answer(question) as { detail: T }).detail;
}

describe("the FAT32 browser's data", () => {
  it('decodes what sfdisk and mkfs.fat were told to write', () => {
    const volume = mkfs(8, '-n', 'LESSON', '-i', 'CAFE1234', '-s', '2', '-R', '40');
    const image = partitioned(10, 'label: gpt\nstart=1MiB,size=8MiB,name="my part"', { 1: volume });
    const { partitionTable, bootSector, fsinfo } = new Inspector(image).overview;
    const [expected] = JSON.parse(tool('sfdisk', ['--json', image]).toString()).partitiontable
      .partitions;

    expect(values(partitionTable[0])).toMatchObject({
      type_guid: expected.type,
      unique_guid: expected.uuid,
      first_lba: '2,048',
      name: '"my part"',
    });
    expect(values(bootSector[0])).toMatchObject({
      BS_VolLab: '"LESSON     "',
      BS_VolID: '0xCAFE1234',
      BPB_SecPerClus: '2',
      BPB_RsvdSecCnt: '40',
    });
    expect(values(fsinfo[0]).FSI_LeadSig).toBe('0x41615252');
    expect(bootSector[0].bytes).toEqual([...peek(image, MIB, 512)]);
  });

  it('shows the chain that mtools sees, with its entries, clusters and cells', () => {
    const image = mkfs(34);
    const bytes = pattern(3000, 7);
    edit(image, (volume) => {
      ['a', 'b'].forEach((name) => volume.writeFile(name, pattern(1024, 1)));
      volume.remove('a');
      volume.writeFile('In two fragments.txt', bytes);
    });
    const path = '/In two fragments.txt';
    const inspector = new Inspector(image);
    const file = detail<FileDetail>(inspector, { kind: 'file', path });
    const chain = file.chain.map(({ first, count }) => `<${first}-${first + count - 1}>`).join(' ');
    expect(mtool('mshowfat', image, 0, `::${path}`).toString().trim()).toBe(`::${path} ${chain}`);
    expect(file.fragments).toBe(2);
    expect(file.entries.map(values)).toMatchObject([
      { LDIR_Ord: '2, last', LDIR_Name1: '"nts.t"' },
      { LDIR_Ord: '1', LDIR_Name1: '"In tw"' },
      { DIR_Name: '"INTWOF~1TXT"', DIR_FileSize: '3,000' },
    ]);

    const second = file.chain[1].first;
    const cluster = detail<ClusterDetail>(inspector, { kind: 'cluster', cluster: second });
    expect(cluster).toMatchObject({
      owner: { path, offset: 1024 },
      next: second + 1,
      bytes: [...bytes.subarray(1024, 1536)],
    });

    const cells = (span: number, favour?: string) => {
      const map = inspector.answer({
        kind: 'map',
        window: { first: 0, span },
        favour,
      }) as ClusterMap;
      return map.cells.map(({ owner }) =>
        typeof owner === 'number' ? map.owners[owner].path : owner,
      );
    };
    expect(cells(1).slice(0, 12)).toEqual([
      'absent',
      'absent',
      '/',
      path,
      path,
      '/b',
      '/b',
      path,
      path,
      path,
      path,
      'free',
    ]);
    expect(cells(128, '/b').slice(0, 2)).toEqual(['/b', 'free']);
    expect(cells(128).at(-1)).toBe('absent');
  });

  it('leads from each finding to its place', () => {
    const { image, link } = specimen();
    link(8, 5);
    const inspector = new Inspector(image);
    const places = inspector.overview.volume!.findings.map((finding) => finding.place);
    expect(places).toEqual([
      { kind: 'file', path: '/two' },
      { kind: 'cluster', cluster: 9 },
    ]);
    expect(detail<FileDetail>(inspector, { kind: 'file', path: '/one' }).faults).toEqual([
      expect.stringContaining('cross-linked'),
    ]);
    expect(detail<ClusterDetail>(inspector, { kind: 'cluster', cluster: 9 }).owner).toBe('lost');
  });

  it('still shows the boot sector of an image that we refuse', () => {
    const image = mkfs(4);
    fs.truncateSync(image, MIB);
    const { refusal, bootSector, volume } = new Inspector(image).overview;
    expect(refusal).toContain('truncated');
    expect(volume).toBeUndefined();
    expect(values(bootSector[0]).BPB_BytesPerSec).toBe('512');
  });
});
