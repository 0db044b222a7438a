/**
 * Shrinks a picture by averaging the light that falls on each new pixel.
 *
 * A browser averages pixel values, which go roughly with the square root of light. Once a stroke of
 * a letter is thinner than a pixel, that leaves it a quarter as bright where it should be half.
 */

/** Pixels are the bytes R, G, B, A. */
export interface Bitmap {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8ClampedArray;
}

/** The light of each old row at the new width, as far as it is lit. Undefined until it is needed. */
export type RowLights = (Float32Array | undefined)[];

const CHANNELS = 3;
const OPAQUE_BLACK = 0xff << 24;

/**
 * `to` must be no larger than `from` either way. Most of the work is in `rows`, so a caller keeps
 * those that are still right: a scroll moves them, and changes only a few.
 */
export function shrink(from: Bitmap, to: Bitmap, rows: RowLights): void {
  const pixels = new Int32Array(from.data.buffer);
  const out = new Int32Array(to.data.buffer).fill(OPAQUE_BLACK);
  const [scratch, sum] = [0, 1].map(() => new Float32Array(CHANNELS * to.width));
  for (let line = 0; line < to.height; line++) {
    // Heights are counted in units that both sizes divide: an old row is `to.height` of them.
    const [top, bottom] = [line * from.height, (line + 1) * from.height];
    let lit = 0;
    for (let y = Math.floor(top / to.height); y * to.height < bottom; y++) {
      const row = (rows[y] ??= shrinkRow(
        pixels.subarray(y * from.width, (y + 1) * from.width),
        scratch,
      ));
      const cover = Math.min(bottom, (y + 1) * to.height) - Math.max(top, y * to.height);
      addLight(sum, row, cover / from.height);
      lit = Math.max(lit, row.length);
    }
    writeRow(sum, lit, out, line * to.width);
    sum.fill(0, 0, lit);
  }
}

function addLight(sum: Float32Array, row: Float32Array, share: number): void {
  for (let at = 0; at < row.length; at++) sum[at] += row[at] * share;
}

function writeRow(light: Float32Array, lit: number, out: Int32Array, next: number): void {
  const value = (at: number): number => (Math.sqrt(light[at]) + 0.5) | 0;
  for (let at = 0; at < lit; at += CHANNELS) {
    out[next++] = OPAQUE_BLACK | (value(at + 2) << 16) | (value(at + 1) << 8) | value(at);
  }
}

/** `light` is room to work in, of the new width. Runs of one colour go in together. */
function shrinkRow(pixels: Int32Array, light: Float32Array): Float32Array {
  const width = light.length / CHANNELS;
  let litColumns = 0;
  light.fill(0);
  for (let x = 0; x < pixels.length;) {
    const pixel = pixels[x];
    const start = (x * width) / pixels.length;
    while (x < pixels.length && pixels[x] === pixel) x++;
    const end = (x * width) / pixels.length;
    if ((pixel & 0xffffff) === 0) continue;

    const red = (pixel & 0xff) ** 2;
    const green = ((pixel >> 8) & 0xff) ** 2;
    const blue = ((pixel >> 16) & 0xff) ** 2;
    for (let column = Math.floor(start); column < end; column++) {
      const cover = Math.min(end, column + 1) - Math.max(start, column);
      light[CHANNELS * column] += red * cover;
      light[CHANNELS * column + 1] += green * cover;
      light[CHANNELS * column + 2] += blue * cover;
    }
    litColumns = Math.ceil(end);
  }
  return light.slice(0, CHANNELS * litColumns);
}
