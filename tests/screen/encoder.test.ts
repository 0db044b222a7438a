import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameEncoder } from '../../host/screen/encoder';
import { DisplayRegister, VRAM_SIZE } from '../../machine/layout';
import { createDisplay, drawings } from './display';

test('after any drawing and panning, the page has the same pixels as the display', () => {
  const [width, height] = [80, 10];
  fc.assert(
    fc.property(drawings(width), (steps) => {
      const display = createDisplay(width, height);
      const encoder = new FrameEncoder(display.memory);
      for (const { fills, pan, reload } of steps) {
        for (const fill of fills) display.fill(...fill);
        if (pan !== null) display.pan(pan);
        if (reload) encoder.forget();
        display.receive(encoder.next());
        expect(display.onPage()).toEqual(display.onDisplay());
        expect(encoder.next()).toBeUndefined();
      }
    }),
  );
});

test('a picture in which every pixel has a colour of its own fits in a frame', () => {
  const display = createDisplay(64, 64);
  for (let at = 0; at < 64 * 64; at++) display.fill(at % 64, at >> 6, 1, 1, at + 1);
  display.receive(new FrameEncoder(display.memory).next());
  expect(display.onPage()).toEqual(display.onDisplay());
});

test('a scroll costs only the rows that it uncovers, and a dot only itself', () => {
  const display = createDisplay(200, 100);
  for (let y = 0; y < 110; y++) for (let x = 0; x < 200; x += 2) display.fill(x, y, 1, 1, y + 1);
  const encoder = new FrameEncoder(display.memory);
  const whole = encoder.next()!;

  display.pan(5);
  const scrolled = encoder.next()!;
  expect(scrolled).toMatchObject({ whole: false, scroll: 5 });
  expect(scrolled.runs.length).toBeLessThan(whole.runs.length * 0.06);

  display.fill(151, 50, 1, 1, 0x123456);
  expect(encoder.next()!.runs).toHaveLength(8);
});

test('a display that is off, or lies outside video memory, gives no frame', () => {
  const { memory, registers } = createDisplay(16, 16);
  const encoder = new FrameEncoder(memory);
  registers[DisplayRegister.start] = VRAM_SIZE - 64;
  expect(encoder.next()).toBeUndefined();
  registers[DisplayRegister.start] = 0;
  registers[DisplayRegister.width] = 0;
  expect(encoder.next()).toBeUndefined();
  registers[DisplayRegister.width] = 8;
  expect(encoder.next()).toMatchObject({ width: 8, whole: true });
});
