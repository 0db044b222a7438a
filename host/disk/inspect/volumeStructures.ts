/** The boot sector, FSInfo, FAT entries and directory entries, field by field. */
import { BOOT_SECTOR } from '../../../kernel/fs/fat32/core/boot_sector';
import * as entry from '../../../kernel/fs/fat32/core/entry';
import { FAT_BAD, FAT_END_MIN, FAT_ENTRY_MASK, FAT_FREE } from '../../../kernel/fs/fat32/core/fat';
import { FSI_UNKNOWN, FSINFO } from '../../../kernel/fs/fat32/core/fsinfo';
import { LOWER_CASE_BASE, LOWER_CASE_EXTENSION } from '../../../kernel/fs/fat32/core/names';
import { decode_time } from '../../../kernel/fs/fat32/core/timestamps';
import type { Structure } from '../../../protocol/fat32';
import {
  decimal,
  decode,
  flags,
  hex,
  named,
  text,
  utf16,
  type Glossary,
  type Show,
} from './decode';

const BOOT_WORDS: Glossary<typeof BOOT_SECTOR> = {
  BS_jmpBoot: ['An x86 jump to the boot code', () => 'code'],
  BS_OEMName: ['Who formatted the volume', text],
  BPB_BytesPerSec: ['Bytes in a sector'],
  BPB_SecPerClus: ['Sectors in a cluster, the unit in which files get space'],
  BPB_RsvdSecCnt: ['Sectors before the first FAT'],
  BPB_NumFATs: ['Copies of the FAT'],
  BPB_RootEntCnt: ['0 on FAT32, whose root folder grows like any other'],
  BPB_TotSec16: ['Sectors in the volume, or 0 if BPB_TotSec32 says'],
  BPB_Media: ['The kind of medium', named({ 0xf0: 'removable', 0xf8: 'fixed' })],
  BPB_FATSz16: ['0 on FAT32; this is how we tell it from FAT16'],
  BPB_SecPerTrk: ['Sectors on a track, for the BIOS'],
  BPB_NumHeads: ['Heads, for the BIOS'],
  BPB_HiddSec: ['Sectors on the disk before this volume'],
  BPB_TotSec32: ['Sectors in the volume'],
  BPB_FATSz32: ['Sectors in each FAT'],
  BPB_ExtFlags: ['If bit 7 is set, only the FAT named by bits 0 to 3 is in use', hex],
  BPB_FSVer: ['The version of FAT32; always 0'],
  BPB_RootClus: ['The first cluster of the root folder'],
  BPB_FSInfo: ['The sector that holds FSInfo'],
  BPB_BkBootSec: ['The sector that holds a spare copy of this one'],
  BS_DrvNum: ['The drive number, for the BIOS', hex],
  BS_BootSig: ['0x29 if the next three fields are present', hex],
  BS_VolID: ['A serial number', hex],
  BS_VolLab: ['The volume label', text],
  BS_FilSysType: ['Only a comment: it does not decide the type', text],
  BS_TrailSig: ['0xAA55 ends a boot sector', hex],
};

const hint = named({ [FSI_UNKNOWN]: 'unknown' }, decimal);

const FSINFO_WORDS: Glossary<typeof FSINFO> = {
  FSI_LeadSig: ['0x41615252 marks the sector', hex],
  FSI_Reserved1: [
    'Unused by FAT32. DragonOS notes a rename here until it is done',
    (_, bytes) => (bytes.some((byte) => byte !== 0) ? 'in use' : 'zeros'),
  ],
  FSI_StrucSig: ['0x61417272 marks the hints', hex],
  FSI_Free_Count: ['Free clusters when this was last written; it may be stale', hint],
  FSI_Nxt_Free: ['Where to start looking for a free cluster', hint],
  FSI_TrailSig: ['0xAA550000 ends the sector', hex],
};

const moment = (date: number, time: number): string =>
  new Date(decode_time({ date, time }) * 1000).toISOString();
const date: Show = (value) => (value === 0 ? 'none' : moment(value, 0).slice(0, 10));
const time: Show = (value) => moment(0, value).slice(11, 19);

const SHORT_WORDS: Glossary<typeof entry.SHORT_ENTRY> = {
  DIR_Name: ['Eight characters and three, padded with spaces', text],
  DIR_Attr: [
    'Attributes',
    flags({
      'read-only': entry.ATTR_READ_ONLY,
      hidden: entry.ATTR_HIDDEN,
      system: entry.ATTR_SYSTEM,
      folder: entry.ATTR_DIRECTORY,
      archive: entry.ATTR_ARCHIVE,
    }),
  ],
  DIR_NTRes: [
    'Parts of the name to show in lower case',
    flags({ base: LOWER_CASE_BASE, extension: LOWER_CASE_EXTENSION }),
  ],
  DIR_CrtTimeTenth: ['Hundredths of a second to add to the next field'],
  DIR_CrtTime: ['Time created', time],
  DIR_CrtDate: ['Date created', date],
  DIR_LastAccDate: ['Date last used', date],
  DIR_FstClusHI: ['The first cluster, high 16 bits'],
  DIR_WrtTime: ['Time last written, to two seconds', time],
  DIR_WrtDate: ['Date last written', date],
  DIR_FstClusLO: ['The first cluster, low 16 bits'],
  DIR_FileSize: ['Size in bytes; 0 for a folder'],
};

const LONG_WORDS: Glossary<typeof entry.LONG_ENTRY> = {
  LDIR_Ord: [
    'Which part of the name this is; 0x40 marks the last',
    (value) => `${value & ~entry.LAST_LONG_ENTRY}${value & entry.LAST_LONG_ENTRY ? ', last' : ''}`,
  ],
  LDIR_Name1: ['Five characters, in UTF-16', utf16],
  LDIR_Attr: ['0x0F, which no file can have, marks a long entry', hex],
  LDIR_Type: ['Always 0'],
  LDIR_Chksum: ['A checksum of the short name that this belongs to', hex],
  LDIR_Name2: ['Six more characters', utf16],
  LDIR_FstClusLO: ['Always 0'],
  LDIR_Name3: ['Two more characters', utf16],
};

const link: Show = (value) => {
  const next = value & FAT_ENTRY_MASK;
  if (next >= FAT_END_MIN) return 'end of chain';
  return { [FAT_FREE]: 'free', [FAT_BAD]: 'bad' }[next] ?? decimal(next);
};

export function bootSectorStructure(position: number, bytes: Uint8Array): Structure {
  return decode('Boot sector', position, bytes, BOOT_SECTOR, BOOT_WORDS);
}

export function fsinfoStructure(position: number, bytes: Uint8Array): Structure {
  return decode('FSInfo sector', position, bytes, FSINFO, FSINFO_WORDS);
}

export function fatEntryStructure(copy: number, position: number, bytes: Uint8Array): Structure {
  const fields = { entry: [0, bytes.length] } as const;
  return decode(`Entry in FAT ${copy}`, position, bytes, fields, {
    entry: ['The next cluster of the same file', link],
  });
}

export function slotStructure(
  kind: 'short' | 'long',
  position: number,
  bytes: Uint8Array,
): Structure {
  return kind === 'short'
    ? decode('Short entry', position, bytes, entry.SHORT_ENTRY, SHORT_WORDS)
    : decode('Long entry', position, bytes, entry.LONG_ENTRY, LONG_WORDS);
}
