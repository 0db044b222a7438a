/**
 * The console's font, GNU Unifont, which the boot loader passes as the module "font".
 *
 * The module has one glyph for each code point below 0x10000, in order. A glyph is 16 rows of 16
 * bits, little-endian, with the leftmost pixel in the top bit. It is stretched to fill its cell, or
 * its two cells if it is double-width.
 */
import { read_bytes } from '@dragonos/hal';
import { ENOENT, type Errno } from '../../lib/errno';
import { REPLACEMENT_CHARACTER } from '../../lib/utf8';
import { NULL, offset, phys_2_virt } from '../../mm/address';
import { multiboot2_modules } from '../multiboot2';
import {
  CELL_BOLD,
  CELL_CODE_POINT,
  CELL_LEFT_HALF,
  CELL_RIGHT_HALF,
  CELL_UNDERLINE,
} from './line';

export const GLYPH_ROWS = 16;
const GLYPH_BYTES = 2 * GLYPH_ROWS;
const GLYPH_COUNT = 0x1_0000;
const CACHE_LIMIT = 4096;

let font_base = NULL;
const cache = new Map<number, Uint16Array>();

export function font_init(): 0 | Errno {
  const font = multiboot2_modules().find((module) => module.name === 'font');
  if (!font || font.end - font.start < GLYPH_COUNT * GLYPH_BYTES) return ENOENT;
  font_base = phys_2_virt(font.start);
  return 0;
}

/** The 16x16 pattern that a cell shows, given its character and flags. */
export function font_cell_pattern(cell: number): Uint16Array {
  let pattern = cache.get(cell);
  if (!pattern) {
    if (cache.size === CACHE_LIMIT) cache.clear();
    pattern = make_pattern(cell);
    cache.set(cell, pattern);
  }
  return pattern;
}

function make_pattern(cell: number): Uint16Array {
  const code_point = cell & CELL_CODE_POINT;
  const index = code_point < GLYPH_COUNT ? code_point : REPLACEMENT_CHARACTER;
  const glyph = new Uint16Array(GLYPH_ROWS);
  if (code_point !== 0)
    read_bytes(offset(font_base, index * GLYPH_BYTES), new Uint8Array(glyph.buffer));

  return glyph.map((row, y) => {
    if (cell & CELL_UNDERLINE && y === GLYPH_ROWS - 1) return 0xffff;
    let bits = row;
    if (cell & CELL_LEFT_HALF) bits = stretch(row >> 8);
    if (cell & CELL_RIGHT_HALF) bits = stretch(row & 0xff);
    return cell & CELL_BOLD ? bits | (bits >> 1) : bits;
  });
}

/** Doubles each of 8 bits. */
function stretch(byte: number): number {
  let bits = 0;
  for (let bit = 0; bit < 8; bit++) if (byte & (1 << bit)) bits |= 3 << (2 * bit);
  return bits;
}
