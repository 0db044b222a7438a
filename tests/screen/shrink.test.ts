import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameEncoder } from '../../host/screen/encoder';
import { applyChanges } from '../../protocol/frame';
import { shrink, type Bitmap, type RowLights } from '../../webviews/screen/shrink';
import { createDisplay, drawings } from './display';

const bitmap = (width: number, height: number) => ({
  width,
  height,
  data: new Uint8ClampedArray(4 * width * height),
});

/** One channel of a new pixel, from the definition: cut the picture fine enough for both sizes. */
function byDefinition(from: Bitmap, to: Bitmap, x: number, y: number, channel: number) {
  let light = 0;
  for (let v = y * from.height; v < (y + 1) * from.height; v++) {
    for (let u = x * from.width; u < (x + 1) * from.width; u++) {
      const at = Math.floor(v / to.height) * from.width + Math.floor(u / to.width);
      light += from.data[4 * at + channel] ** 2;
    }
  }
  return Math.sqrt(light / (from.width * from.height));
}

test('each new pixel has the average light of the area that it covers', () => {
  const size = fc.integer({ min: 1, max: 6 });
  const value = fc.oneof(fc.constantFrom(0, 0, 255), fc.nat(255));
  const values = fc.array(value, { minLength: 1, maxLength: 40 });
  fc.assert(
    fc.property(size, size, fc.nat(8), fc.nat(8), values, (width, height, wider, taller, bytes) => {
      const [from, to] = [bitmap(width + wider, height + taller), bitmap(width, height)];
      from.data.forEach((_, at) => (from.data[at] = bytes[at % bytes.length]));
      shrink(from, to, []);
      const errors = Array.from(to.data, (byte, at) => {
        const [x, y, channel] = [(at >> 2) % width, Math.floor((at >> 2) / width), at % 4];
        return Math.abs(byte - (channel === 3 ? 255 : byDefinition(from, to, x, y, channel)));
      });
      expect(Math.max(...errors)).toBeLessThan(0.51);
    }),
  );
});

test('the rows kept from earlier frames give the same picture as a fresh start', () => {
  let reused = 0;
  fc.assert(
    fc.property(drawings(40), (steps) => {
      const display = createDisplay(40, 10);
      const encoder = new FrameEncoder(display.memory);
      const [from, kept, fresh] = [bitmap(40, 10), bitmap(17, 4), bitmap(17, 4)];
      const rows: RowLights = [];
      for (const { fills, pan, reload } of steps) {
        for (const fill of fills) display.fill(...fill);
        if (pan !== null) display.pan(pan);
        if (reload) encoder.forget();
        const changes = encoder.next();
        if (changes) applyChanges(new Uint32Array(from.data.buffer), changes, rows);
        if (changes?.scroll) reused += rows.filter(Boolean).length;
        shrink(from, kept, rows);
        shrink(from, fresh, []);
        expect(kept.data).toEqual(fresh.data);
      }
    }),
  );
  expect(reused).toBeGreaterThan(0);
});
