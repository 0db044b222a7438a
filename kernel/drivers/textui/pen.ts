/** The look of the next character, and the escape sequence that changes it: `ESC [ … m` (SGR). */
import { CELL_BOLD, CELL_UNDERLINE, type CellStyle } from './line';

/** 0xRRGGBB */
export interface Colors {
  readonly foreground: number;
  readonly background: number;
}

export interface Pen {
  /** Null: the colour that came with the text. */
  foreground: number | null;
  background: number | null;
  bold: boolean;
  underline: boolean;
  inverse: boolean;
}

/** Black, red, green, yellow, blue, magenta, cyan and white; then their bright forms. */
const PALETTE = [
  0x000000, 0xe5484d, 0x30c060, 0xe0c030, 0x5090ff, 0xd060d0, 0x30c0d0, 0xd0d0d0, 0x808080,
  0xff7070, 0x60f090, 0xffff60, 0x80b0ff, 0xff90ff, 0x70f0ff, 0xffffff,
];
const BRIGHT = 8;

const COLOR_BY_RGB = 2;
const COLOR_BY_INDEX = 5;

export function pen_create(): Pen {
  return { foreground: null, background: null, bold: false, underline: false, inverse: false };
}

export function pen_style(pen: Pen, defaults: Colors): CellStyle {
  const foreground = pen.foreground ?? defaults.foreground;
  const background = pen.background ?? defaults.background;
  return {
    foreground: pen.inverse ? background : foreground,
    background: pen.inverse ? foreground : background,
    flags: (pen.bold ? CELL_BOLD : 0) | (pen.underline ? CELL_UNDERLINE : 0),
  };
}

/** The numbers are those of ECMA-48, section 8.3.117. Unknown ones are ignored. */
export function pen_select_rendition(pen: Pen, parameters: readonly number[]): void {
  const rest = [...parameters];
  for (let code = rest.shift(); code !== undefined; code = rest.shift()) {
    if (code === 0) Object.assign(pen, pen_create());
    else if (code === 1 || code === 22) pen.bold = code === 1;
    else if (code === 4 || code === 24) pen.underline = code === 4;
    else if (code === 7 || code === 27) pen.inverse = code === 7;
    else if (code >= 30 && code <= 37) pen.foreground = PALETTE[code - 30];
    else if (code === 38) pen.foreground = take_extended_color(rest);
    else if (code === 39) pen.foreground = null;
    else if (code >= 40 && code <= 47) pen.background = PALETTE[code - 40];
    else if (code === 48) pen.background = take_extended_color(rest);
    else if (code === 49) pen.background = null;
    else if (code >= 90 && code <= 97) pen.foreground = PALETTE[BRIGHT + code - 90];
    else if (code >= 100 && code <= 107) pen.background = PALETTE[BRIGHT + code - 100];
  }
}

/** Takes `2;red;green;blue` or `5;index` off the front of `rest`. */
function take_extended_color(rest: number[]): number | null {
  const take = (): number => Math.min(rest.shift() ?? 0, 0xff);
  const form = take();
  if (form === COLOR_BY_RGB) return rgb(take(), take(), take());
  return form === COLOR_BY_INDEX ? indexed_color(take()) : null;
}

/** xterm's 256 colours: the palette, a 6x6x6 cube, and 24 greys. */
function indexed_color(index: number): number {
  if (index < PALETTE.length) return PALETTE[index];
  const cube = index - PALETTE.length;
  if (cube >= 6 ** 3) {
    const grey = 8 + 10 * (cube - 6 ** 3);
    return rgb(grey, grey, grey);
  }
  const level = (step: number): number => {
    const digit = Math.floor(cube / step) % 6;
    return digit === 0 ? 0 : 55 + 40 * digit;
  };
  return rgb(level(36), level(6), level(1));
}

function rgb(red: number, green: number, blue: number): number {
  return (red << 16) | (green << 8) | blue;
}
