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

const CHANNELS = 3;

/** `to` must be no larger than `from` either way. */
export function shrink(from: Bitmap, to: Bitmap): void {
  const pixels = new Int32Array(from.data.buffer);
  const row = new Float32Array(CHANNELS * to.width);
  const sum = new Float32Array(CHANNELS * to.width);
  // Heights are counted in units that both sizes divide: an old row is `to.height` of them.
  let missing = from.height;
  let out = 0;
  for (let y = 0; y < from.height; y++) {
    shrinkRow(pixels.subarray(y * from.width, (y + 1) * from.width), row);
    const share = Math.min(to.height, missing);
    for (let at = 0; at < sum.length; at++) sum[at] += row[at] * share;
    missing -= share;
    if (missing > 0) continue;

    const rest = to.height - share;
    for (let at = 0; at < sum.length; at++) {
      to.data[out++] = Math.sqrt(sum[at] / from.height);
      sum[at] = row[at] * rest;
      if (at % CHANNELS === CHANNELS - 1) to.data[out++] = 0xff;
    }
    missing = from.height - rest;
  }
}

/** Fills `light` with the light of one row at the new width. Runs of one colour go in together. */
function shrinkRow(pixels: Int32Array, light: Float32Array): void {
  const width = light.length / CHANNELS;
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
  }
}
