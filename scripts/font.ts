/** Turns GNU Unifont's outlines back into the bitmaps that kernel/drivers/textui/font.ts reads. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import opentype from 'opentype.js';

const FONT_FILE = '@fontsource/unifont/files/unifont-latin-400-normal.woff';
const GLYPH_SIZE = 16;
const GLYPH_COUNT = 0x1_0000;
/** Rows of pixels above the baseline. */
const ASCENT = 14;
const REPLACEMENT_CHARACTER = 0xfffd;

/** A vertical stretch of an outline, in pixels from the glyph's top left. */
interface Edge {
  readonly x: number;
  readonly top: number;
  readonly bottom: number;
}

export function buildFont(): Uint8Array {
  const file = readFileSync(createRequire(import.meta.url).resolve(FONT_FILE));
  const font = opentype.parse(new Uint8Array(file).buffer, { lowMemory: true });
  const pixel = font.unitsPerEm / GLYPH_SIZE;
  const missing = rasterise(font.charToGlyph(String.fromCharCode(REPLACEMENT_CHARACTER)), pixel);

  // The library keeps every outline that it reads, and all of them take most of a gigabyte.
  const { glyphs: kept } = font.glyphs as unknown as { glyphs: Record<number, unknown> };

  const out = new DataView(new ArrayBuffer(GLYPH_COUNT * GLYPH_SIZE * 2));
  for (let code = 0; code < GLYPH_COUNT; code++) {
    const index = font.charToGlyphIndex(String.fromCharCode(code));
    const rows = index > 0 ? rasterise(font.glyphs.get(index), pixel) : missing;
    delete kept[index];
    rows.forEach((bits, y) => out.setUint16((code * GLYPH_SIZE + y) * 2, bits, true));
  }
  return new Uint8Array(out.buffer);
}

/** Outlines follow pixel boundaries, so each vertical edge flips every pixel to its right. */
function rasterise(glyph: opentype.Glyph, pixel: number): Uint16Array {
  const { commands } = glyph.path;
  // A glyph 8 pixels wide is stretched to 16, like every other.
  const stretch = (glyph.advanceWidth ?? 0) === 8 * pixel ? 2 : 1;
  const rows = new Uint16Array(GLYPH_SIZE);
  for (const { x, top, bottom } of verticalEdges(commands, pixel)) {
    const rightOfEdge = 0xffff >> Math.max(0, x * stretch);
    for (let y = Math.max(0, top); y < Math.min(bottom, GLYPH_SIZE); y++) rows[y] ^= rightOfEdge;
  }
  return rows;
}

function verticalEdges(commands: readonly opentype.PathCommand[], pixel: number): Edge[] {
  const edges: Edge[] = [];
  let start = { x: 0, y: 0 };
  let pen = start;
  const lineTo = (to: typeof pen): void => {
    edges.push({ x: to.x, top: Math.min(pen.y, to.y), bottom: Math.max(pen.y, to.y) });
    pen = to;
  };
  for (const command of commands) {
    if (command.type === 'Z') continue;
    const to = { x: Math.round(command.x / pixel), y: ASCENT - Math.round(command.y / pixel) };
    if (command.type === 'M') {
      lineTo(start);
      start = pen = to;
    } else lineTo(to);
  }
  lineTo(start);
  return edges;
}
