/** The partition table, field by field. */
import { BOOT_SECTOR } from '../../../kernel/fs/fat32/core/boot_sector';
import {
  GPT_ENTRY,
  GPT_ENTRY_SIZE,
  GPT_HEADER,
  MBR_DISK_ID,
  MBR_ENTRY,
  MBR_ENTRY_SIZE,
  MBR_TABLE_OFFSET,
  type PartitionTable,
} from '../../../kernel/fs/fat32/core/partitions';
import { SECTOR_SIZE } from '../../../machine/types';
import type { Structure } from '../../../protocol/fat32';
import { decode, hex, named, text, utf16, type Glossary, type Show } from './decode';

export type ReadBytes = (position: number, length: number) => Uint8Array;

const MBR = {
  disk_id: MBR_DISK_ID,
  entries: [MBR_TABLE_OFFSET, 4 * MBR_ENTRY_SIZE],
  signature: BOOT_SECTOR.BS_TrailSig,
} as const;

const MBR_WORDS: Glossary<typeof MBR> = {
  disk_id: ['A number that tells this disk from others. Boot code may come before it', hex],
  entries: ['Room for four partitions', () => '4 × 16 bytes'],
  signature: ['0xAA55 marks a valid record', hex],
};

const chs: Show = (_, [head, sector, cylinder]) =>
  `${((sector & 0xc0) << 2) | cylinder} / ${head} / ${sector & 0x3f}`;

const MBR_TYPES = {
  0x07: 'NTFS or exFAT',
  0x0b: 'FAT32',
  0x0c: 'FAT32, LBA',
  0x83: 'Linux',
  0xef: 'EFI system',
};

const MBR_ENTRY_WORDS: Glossary<typeof MBR_ENTRY> = {
  status: ['Whether a BIOS boots from this partition', named({ 0: 'no', 0x80: 'yes' })],
  first_chs: ['The first cylinder, head and sector; obsolete', chs],
  type: ['A hint at the contents. We go by the boot sector instead', named(MBR_TYPES)],
  last_chs: ['The last cylinder, head and sector; obsolete', chs],
  first_lba: ['The first sector, counted from the record that holds this entry'],
  sector_count: ['The length in sectors'],
};

/** The first three groups of a GUID are little-endian. */
const guid: Show = (_, bytes) =>
  [0, 4, 6, 8, 10]
    .map((start, i, starts) => Buffer.from(bytes.subarray(start, starts[i + 1])))
    .map((group, i) => (i < 3 ? group.reverse() : group).toString('hex').toUpperCase())
    .join('-');

const GPT_HEADER_WORDS: Glossary<typeof GPT_HEADER> = {
  signature: ['Marks a GUID partition table', text],
  entries_lba: ['The sector where the partition entries begin'],
  entry_count: ['How many entries there is room for'],
  entry_size: ['Bytes in each entry'],
};

const GPT_ENTRY_WORDS: Glossary<typeof GPT_ENTRY> = {
  type_guid: ['A hint at the contents. We go by the boot sector instead', guid],
  unique_guid: ['Tells this partition from all others', guid],
  first_lba: ['The first sector'],
  last_lba: ['The last sector'],
  attributes: ['Flags for the firmware and the operating system', hex],
  name: ['A name for people, in UTF-16', utf16],
};

export function tableStructures(read: ReadBytes, table: PartitionTable): Structure[] {
  const isGpt = table.scheme === 'GPT';
  const header = isGpt
    ? decode(
        'GPT header',
        table.sector_size,
        read(table.sector_size, SECTOR_SIZE),
        GPT_HEADER,
        GPT_HEADER_WORDS,
      )
    : decode('Master boot record', 0, read(0, SECTOR_SIZE), MBR, MBR_WORDS);
  const entries = table.partitions.map(({ number, is_fat32, entry_position: at }) => {
    const title = `Partition ${number} (${is_fat32 ? 'FAT32' : 'not FAT32'})`;
    return isGpt
      ? decode(title, at, read(at, GPT_ENTRY_SIZE), GPT_ENTRY, GPT_ENTRY_WORDS)
      : decode(title, at, read(at, MBR_ENTRY_SIZE), MBR_ENTRY, MBR_ENTRY_WORDS);
  });
  return [...entries, header];
}
