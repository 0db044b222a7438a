/**
 * A folder is a file made of 32-byte slots. Each file in it has one short entry, which holds its
 * size, times and first cluster. A long name goes in the slots just before, 13 characters to a
 * slot and last part first:
 *
 *     | 0x42 "me.txt" | 0x01 "A rather long" | ARATHE~1TXT size, cluster |
 */
import { field_bytes, get_field, set_field, set_text } from './fields';
import {
  decode_short_name,
  pad_short_name,
  short_name_checksum,
  show_short_name,
  type ShortName,
} from './names';
import { decode_time, encode_time } from './timestamps';

export const SLOT_SIZE = 32;
export const MAX_FOLDER_SIZE = 65_536 * SLOT_SIZE;

export const SHORT_ENTRY = {
  DIR_Name: [0, 11],
  DIR_Attr: [11, 1],
  DIR_NTRes: [12, 1],
  DIR_CrtTimeTenth: [13, 1],
  DIR_CrtTime: [14, 2],
  DIR_CrtDate: [16, 2],
  DIR_LastAccDate: [18, 2],
  DIR_FstClusHI: [20, 2],
  DIR_WrtTime: [22, 2],
  DIR_WrtDate: [24, 2],
  DIR_FstClusLO: [26, 2],
  DIR_FileSize: [28, 4],
} as const;

export const LONG_ENTRY = {
  LDIR_Ord: [0, 1],
  LDIR_Name1: [1, 10],
  LDIR_Attr: [11, 1],
  LDIR_Type: [12, 1],
  LDIR_Chksum: [13, 1],
  LDIR_Name2: [14, 12],
  LDIR_FstClusLO: [26, 2],
  LDIR_Name3: [28, 4],
} as const;

export const ATTR_READ_ONLY = 0x01;
export const ATTR_HIDDEN = 0x02;
export const ATTR_SYSTEM = 0x04;
export const ATTR_VOLUME_ID = 0x08;
export const ATTR_DIRECTORY = 0x10;
export const ATTR_ARCHIVE = 0x20;
export const ATTR_LONG_NAME = ATTR_READ_ONLY | ATTR_HIDDEN | ATTR_SYSTEM | ATTR_VOLUME_ID;
const ATTR_MASK = 0x3f;

/** First bytes of a slot: free, like all that follow; and free. */
const SLOT_END = 0x00;
export const SLOT_DELETED = 0xe5;
/** In LDIR_Ord: the slot that holds the end of the name. */
export const LAST_LONG_ENTRY = 0x40;
/** Where a long entry keeps its UTF-16 code units. */
const LONG_NAME_OFFSETS = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];

export interface Entry {
  name: string;
  short_name: string;
  /** The entry takes the slots from `first_slot` to `slot`, the short entry's. */
  first_slot: number;
  slot: number;
  /** The short entry. The fields below are decoded from it, and `pack_entry` puts them back. */
  raw: Uint8Array;
  attributes: number;
  /** 0 if there are no clusters. */
  first_cluster: number;
  size: number;
  mtime: number;
}

export interface Listing {
  /** Files and folders, without `.` and `..`. */
  readonly entries: Entry[];
  /** `.`, `..` and the volume label. */
  readonly special: Entry[];
  /** Slots with a piece of a long name that belongs to no file. */
  readonly orphans: number[];
  /** The first slot that has never been used. */
  readonly end: number;
}

export function is_folder(entry: Entry): boolean {
  return (entry.attributes & ATTR_DIRECTORY) !== 0;
}

function decode_entry(raw: Uint8Array, slot: number): Entry {
  const short_name = decode_short_name(raw, get_field(raw, SHORT_ENTRY.DIR_NTRes));
  const attributes = get_field(raw, SHORT_ENTRY.DIR_Attr);
  return {
    name: show_short_name(short_name) || '_',
    short_name: show_short_name({ ...short_name, case_flags: 0 }),
    first_slot: slot,
    slot,
    raw,
    attributes,
    first_cluster:
      get_field(raw, SHORT_ENTRY.DIR_FstClusHI) * 0x1_0000 +
      get_field(raw, SHORT_ENTRY.DIR_FstClusLO),
    size: attributes & ATTR_DIRECTORY ? 0 : get_field(raw, SHORT_ENTRY.DIR_FileSize),
    mtime: decode_time({
      date: get_field(raw, SHORT_ENTRY.DIR_WrtDate),
      time: get_field(raw, SHORT_ENTRY.DIR_WrtTime),
    }),
  };
}

/** An entry made at `now`, with no name or clusters yet. */
export function new_entry(attributes: number, now: number): Entry {
  const raw = new Uint8Array(SLOT_SIZE);
  const { date, time } = encode_time(now);
  set_field(raw, SHORT_ENTRY.DIR_CrtDate, date);
  set_field(raw, SHORT_ENTRY.DIR_CrtTime, time);
  return { ...decode_entry(raw, 0), attributes, mtime: decode_time({ date, time }) };
}

/** The short entry as it should now be on the disk; under another name, if one is given. */
export function pack_entry(entry: Entry, short_name?: ShortName): Uint8Array {
  const raw = entry.raw.slice();
  if (short_name) {
    set_text(raw, SHORT_ENTRY.DIR_Name, pad_short_name(short_name));
    set_field(raw, SHORT_ENTRY.DIR_NTRes, short_name.case_flags);
  }
  const { date, time } = encode_time(entry.mtime);
  set_field(raw, SHORT_ENTRY.DIR_Attr, entry.attributes);
  set_field(raw, SHORT_ENTRY.DIR_WrtDate, date);
  set_field(raw, SHORT_ENTRY.DIR_WrtTime, time);
  set_field(raw, SHORT_ENTRY.DIR_LastAccDate, date);
  set_field(raw, SHORT_ENTRY.DIR_FstClusHI, entry.first_cluster >>> 16);
  set_field(raw, SHORT_ENTRY.DIR_FstClusLO, entry.first_cluster & 0xffff);
  set_field(raw, SHORT_ENTRY.DIR_FileSize, entry.size);
  return raw;
}

/** The slots that spell `name` and go just before the short entry `raw`. */
export function pack_long_name(name: string, raw: Uint8Array): Uint8Array {
  const count = Math.ceil(name.length / LONG_NAME_OFFSETS.length);
  const slots = new Uint8Array(count * SLOT_SIZE);
  for (let order = 1; order <= count; order++) {
    const slot = slots.subarray((count - order) * SLOT_SIZE);
    set_field(slot, LONG_ENTRY.LDIR_Ord, order === count ? order | LAST_LONG_ENTRY : order);
    set_field(slot, LONG_ENTRY.LDIR_Attr, ATTR_LONG_NAME);
    set_field(slot, LONG_ENTRY.LDIR_Chksum, short_name_checksum(raw));
    LONG_NAME_OFFSETS.forEach((offset, i) => {
      // One NUL ends the name, and 0xffff pads the rest.
      const at = (order - 1) * LONG_NAME_OFFSETS.length + i;
      set_field(
        slot,
        [offset, 2],
        at < name.length ? name.charCodeAt(at) : at === name.length ? 0 : 0xffff,
      );
    });
  }
  return slots;
}

function slot_bytes(folder: Uint8Array, slot: number): Uint8Array {
  return field_bytes(folder, [slot * SLOT_SIZE, SLOT_SIZE]);
}

function is_long_entry(raw: Uint8Array): boolean {
  return (get_field(raw, SHORT_ENTRY.DIR_Attr) & ATTR_MASK) === ATTR_LONG_NAME;
}

/** Gives `entry` the long name in the slots from `from` up to it, if they hold a whole one. */
function attach_long_name(folder: Uint8Array, from: number, entry: Entry): void {
  const checksum = short_name_checksum(entry.raw);
  const units: number[] = [];
  for (let slot = entry.slot - 1; slot >= from; slot--) {
    const raw = slot_bytes(folder, slot);
    const order = get_field(raw, LONG_ENTRY.LDIR_Ord);
    if ((order & ~LAST_LONG_ENTRY) !== entry.slot - slot) return;
    if (get_field(raw, LONG_ENTRY.LDIR_Chksum) !== checksum) return;
    for (const offset of LONG_NAME_OFFSETS) units.push(raw[offset] | (raw[offset + 1] << 8));
    if (!(order & LAST_LONG_ENTRY)) continue;

    const end = units.indexOf(0);
    const name = String.fromCharCode(...(end < 0 ? units : units.slice(0, end)));
    entry.first_slot = slot;
    // A name that would lead a path astray gives way to the short one.
    if (!/^\.{0,2}$|\//.test(name)) entry.name = name;
    return;
  }
}

export function parse_folder(folder: Uint8Array): Listing {
  const entries: Entry[] = [];
  const special: Entry[] = [];
  const orphans: number[] = [];
  // The long entries from this slot on are waiting for their short entry.
  let waiting = 0;
  const give_up_before = (slot: number): void => {
    for (; waiting < slot; waiting++) orphans.push(waiting);
  };

  let slot = 0;
  for (; slot * SLOT_SIZE < folder.length && folder[slot * SLOT_SIZE] !== SLOT_END; slot++) {
    const raw = slot_bytes(folder, slot);
    if (raw[0] === SLOT_DELETED) {
      give_up_before(slot);
    } else if (is_long_entry(raw)) {
      continue;
    } else {
      const entry = decode_entry(raw, slot);
      const is_special = entry.attributes & ATTR_VOLUME_ID || entry.name.startsWith('.');
      if (!is_special) attach_long_name(folder, waiting, entry);
      (is_special ? special : entries).push(entry);
      give_up_before(entry.first_slot);
    }
    waiting = slot + 1;
  }
  give_up_before(slot);
  return { entries, special, orphans, end: slot };
}
