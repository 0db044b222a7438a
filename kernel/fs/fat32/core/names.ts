/**
 * Every file has a short name of eight characters and three, in capitals. If that cannot spell the
 * real name, the file has a long name too, and the short one is an alias: `LONGNA~1.TXT`.
 * Either name finds the file, whatever its case.
 */
import { EINVAL, ENAMETOOLONG, type Errno } from '../../../lib/errno';

/** In UTF-16 code units. */
export const MAX_NAME_LENGTH = 255;

/** Flags in DIR_NTRes: show that part of the short name in lower case. */
export const LOWER_CASE_BASE = 0x08;
export const LOWER_CASE_EXTENSION = 0x10;

const BASE_LENGTH = 8;
const EXTENSION_LENGTH = 3;
const PLAIN_ALIAS_COUNT = 4;

const FORBIDDEN = /["*/:<>?\\|\uffff]|[^ -\uffff]/;
const NOT_IN_SHORT_NAME = /[^A-Z0-9$%'\-_@~`!(){}^#&]/g;

/** Bytes 0x80 to 0xff of a short name, in code page 850, which mtools and dosfstools assume. */
const CODE_PAGE_850 =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐' +
  '└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\xad±‗¾¶§÷¸°¨·¹³²■\xa0';
/** A first byte of 0xe5 marks a deleted entry, so a name that starts with it is stored as 0x05. */
const ESCAPED_E5 = 0x05;

export interface ShortName {
  readonly base: string;
  readonly extension: string;
  readonly case_flags: number;
}

/** Whether a new file may have this name. Windows could not open one that ends in a dot or space. */
export function check_name(name: string): 0 | Errno {
  if (name.length > MAX_NAME_LENGTH) return ENAMETOOLONG;
  return name === '' || FORBIDDEN.test(name) || /[. ]$/.test(name) ? EINVAL : 0;
}

/** The form in which names are compared. */
export function fold_name(name: string): string {
  const upper = name.toUpperCase();
  if (upper.length === name.length) return upper;
  // FAT maps letter to letter: ß does not match SS.
  return Array.from(name, (c) => (c.toUpperCase().length === c.length ? c.toUpperCase() : c)).join(
    '',
  );
}

/** Decodes DIR_Name. */
export function decode_short_name(bytes: Uint8Array, case_flags: number): ShortName {
  let text = '';
  for (let i = 0; i < BASE_LENGTH + EXTENSION_LENGTH; i++) {
    const byte = i === 0 && bytes[0] === ESCAPED_E5 ? 0xe5 : bytes[i];
    if (byte >= 0x80) text += CODE_PAGE_850[byte - 0x80];
    // A damaged name must still be one step of a path.
    else text += byte < 0x20 || byte === 0x2f ? '_' : String.fromCharCode(byte);
  }
  const base = text.slice(0, BASE_LENGTH).replace(/ +$/, '');
  return { base, extension: text.slice(BASE_LENGTH).replace(/ +$/, ''), case_flags };
}

/** The text of DIR_Name. */
export function pad_short_name({ base, extension }: ShortName): string {
  return base.padEnd(BASE_LENGTH) + extension.padEnd(EXTENSION_LENGTH);
}

/** As a person reads it: `readme.TXT`. */
export function show_short_name({ base, extension, case_flags }: ShortName): string {
  const left = case_flags & LOWER_CASE_BASE ? base.toLowerCase() : base;
  const right = case_flags & LOWER_CASE_EXTENSION ? extension.toLowerCase() : extension;
  return right ? `${left}.${right}` : left;
}

/** Ties the entries of a long name to their short entry. */
export function short_name_checksum(bytes: Uint8Array): number {
  let sum = 0;
  for (let i = 0; i < BASE_LENGTH + EXTENSION_LENGTH; i++) {
    sum = (((sum & 1) << 7) + (sum >> 1) + bytes[i]) & 0xff;
  }
  return sum;
}

function squeeze(text: string, length: number): string {
  return fold_name(text).replace(/[. ]/g, '').replace(NOT_IN_SHORT_NAME, '_').slice(0, length);
}

/** FNV-1a. */
function hash_name(name: string): number {
  let hash = 0x811c_9dc5;
  for (let i = 0; i < name.length; i++) hash = Math.imul(hash ^ name.charCodeAt(i), 0x0100_0193);
  return hash >>> 0;
}

/** A short name for `name`. `is_taken` is asked about aliases, in folded form. */
export function make_short_name(name: string, is_taken: (alias: string) => boolean): ShortName {
  const dot = name.lastIndexOf('.');
  const [left, right] = dot > 0 ? [name.slice(0, dot), name.slice(dot + 1)] : [name, ''];
  const base = squeeze(left, BASE_LENGTH);
  const extension = squeeze(right, EXTENSION_LENGTH);

  if (base === fold_name(left) && extension === fold_name(right)) {
    const case_flags =
      (left === base ? 0 : LOWER_CASE_BASE) | (right === extension ? 0 : LOWER_CASE_EXTENSION);
    const exact = { base, extension, case_flags };
    return show_short_name(exact) === name ? exact : { ...exact, case_flags: 0 };
  }

  // Counting on from ~1 would take n tries for the nth similar name, so after a few we hash. An
  // odd stride visits all 65,536 values, which is more than a folder has room for.
  const hash = hash_name(name);
  const stride = (hash >>> 16) | 1;
  for (let n = 1; ; n++) {
    const digits = ((hash + n * stride) & 0xffff).toString(16).toUpperCase().padStart(4, '0');
    const stem =
      n <= PLAIN_ALIAS_COUNT ? `${base.slice(0, 6)}~${n}` : `${base.slice(0, 2)}${digits}~1`;
    const alias = { base: stem, extension, case_flags: 0 };
    if (!is_taken(show_short_name(alias))) return alias;
  }
}
