/**
 * Makes the screen look like a window, with as few writes to video memory as it can.
 *
 * Video memory is a tall canvas of text rows, and the screen is a frame that slides down it:
 *
 *     ┌ canvas ───┐
 *     │╔ screen ═╗│   To scroll, move the frame down and draw the one row that it uncovers.
 *     │╚═════════╝│   At the bottom it jumps back to the top.
 *     └───────────┘
 *
 * The renderer remembers the cells in every row of the canvas, and draws only those that differ.
 */
import { write_bytes } from '@dragonos/hal';
import { offset } from '../../mm/address';
import { BYTES_PER_PIXEL, vbe_clear_rows, vbe_pan, type Framebuffer } from '../video/vbe';
import { font_cell_pattern, GLYPH_ROWS } from './font';
import {
  CELL_BACKGROUND,
  CELL_FOREGROUND,
  CELL_UNDERLINE,
  CELL_WORDS,
  line_create,
  type Line,
} from './line';
import { window_visible_line, type TextWindow } from './window';

/** Twice the font's own size, so that text can be read on a screen that is shown scaled down. */
export const CELL_WIDTH = 16;
export const CELL_HEIGHT = 32;

const CURSOR_COLOR = 0xffffff;
const NO_CURSOR = -1;

/** What one row of the canvas shows. */
interface CanvasRow {
  readonly cells: Uint32Array;
  source: Line | null;
  version: number;
  cursor: number;
}

export interface Renderer {
  readonly framebuffer: Framebuffer;
  /** A row is missing until it has been drawn on. */
  canvas: (CanvasRow | undefined)[];
  /** The canvas row at the top of the screen, or -1 if unknown. */
  top: number;
  readonly blank: Line;
  /** Working space: the cells that a row should show, and one row of their pixels. */
  readonly wanted: Uint32Array;
  readonly scanline: Uint32Array;
}

export function renderer_create(framebuffer: Framebuffer, columns: number): Renderer {
  return {
    framebuffer,
    canvas: [],
    top: -1,
    blank: line_create(columns),
    wanted: new Uint32Array(columns * CELL_WORDS),
    scanline: new Uint32Array(columns * CELL_WIDTH),
  };
}

/** For when someone else has had the screen. */
export function renderer_forget(renderer: Renderer): void {
  renderer.canvas = [];
  renderer.top = -1;
}

export function render_window(renderer: Renderer, window: TextWindow): void {
  // A few rows of pixels show below the last row of text, so one more row is kept blank.
  const frame_rows = window.rows + 1;
  const canvas_rows = Math.floor(renderer.framebuffer.virtual_height / CELL_HEIGHT);
  // The first screenful is left to fb0, whose mappings can outlive its turn on the screen.
  const first_top = frame_rows;
  const positions = canvas_rows - frame_rows - first_top + 1;
  const top = first_top + ((window.scrolled - window.view_offset) % positions);

  const cursor_row = window.cursor_visible ? window.row + window.view_offset : NO_CURSOR;
  for (let row = 0; row < window.rows; row++) {
    const cursor = row === cursor_row ? Math.min(window.column, window.columns - 1) : NO_CURSOR;
    render_line(renderer, top + row, window_visible_line(window, row), cursor);
  }
  render_line(renderer, top + window.rows, renderer.blank, NO_CURSOR);

  if (top !== renderer.top) vbe_pan(top * CELL_HEIGHT);
  renderer.top = top;
}

function render_line(renderer: Renderer, index: number, line: Line, cursor: number): void {
  const shown = (renderer.canvas[index] ??= clear_row(renderer, index));
  if (shown.source === line && shown.version === line.version && shown.cursor === cursor) return;

  const { wanted } = renderer;
  wanted.set(line.cells);
  if (cursor !== NO_CURSOR) {
    wanted[cursor * CELL_WORDS] |= CELL_UNDERLINE;
    wanted[cursor * CELL_WORDS + CELL_FOREGROUND] = CURSOR_COLOR;
  }

  let start = 0;
  let end = wanted.length;
  while (start < end && wanted[start] === shown.cells[start]) start++;
  while (start < end && wanted[end - 1] === shown.cells[end - 1]) end--;
  if (start < end) {
    draw_cells(renderer, index, Math.floor(start / CELL_WORDS), Math.ceil(end / CELL_WORDS));
  }

  shown.cells.set(wanted);
  shown.source = line;
  shown.version = line.version;
  shown.cursor = cursor;
}

function clear_row(renderer: Renderer, index: number): CanvasRow {
  vbe_clear_rows(renderer.framebuffer, index * CELL_HEIGHT, CELL_HEIGHT);
  const cells = new Uint32Array(renderer.wanted.length);
  return { cells, source: null, version: 0, cursor: NO_CURSOR };
}

/** Draws columns `start` to `end` of `renderer.wanted` in row `index` of the canvas. */
function draw_cells(renderer: Renderer, index: number, start: number, end: number): void {
  const { framebuffer, wanted, scanline } = renderer;
  const patterns: Uint16Array[] = [];
  for (let column = start; column < end; column++) {
    patterns.push(font_cell_pattern(wanted[column * CELL_WORDS]));
  }
  const cell_bytes = CELL_WIDTH * BYTES_PER_PIXEL;
  const pixels = new Uint8Array(scanline.buffer, 0, (end - start) * cell_bytes);
  let addr = offset(framebuffer.base, index * CELL_HEIGHT * framebuffer.pitch + start * cell_bytes);

  for (let y = 0; y < GLYPH_ROWS; y++) {
    let x = 0;
    for (let column = start; column < end; column++) {
      const bits = patterns[column - start][y];
      const foreground = wanted[column * CELL_WORDS + CELL_FOREGROUND];
      const background = wanted[column * CELL_WORDS + CELL_BACKGROUND];
      for (let bit = 1 << (CELL_WIDTH - 1); bit !== 0; bit >>= 1) {
        scanline[x++] = bits & bit ? foreground : background;
      }
    }
    for (let copy = 0; copy < CELL_HEIGHT / GLYPH_ROWS; copy++) {
      write_bytes(addr, pixels);
      addr = offset(addr, framebuffer.pitch);
    }
  }
}
