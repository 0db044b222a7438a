import fc from 'fast-check';
import { createMemory, DisplayRegister, VRAM_OFFSET } from '../../machine/layout';
import { applyChanges, type Changes } from '../../protocol/frame';

const memory = createMemory(1);

/** What a kernel does to a display between frames, and whether the page then starts again. */
export function drawings(width: number) {
  const color = fc.oneof(fc.constantFrom(0, 0xffffff, 0xff000000), fc.nat(0xffffffff));
  const step = fc.record({
    fills: fc.array(fc.tuple(fc.nat(width - 1), fc.nat(25), fc.nat(width), fc.nat(6), color)),
    pan: fc.option(fc.nat(25)),
    reload: fc.nat(9).map((n) => n === 0),
  });
  return fc.array(step, { minLength: 1 });
}

/** A display that a test draws on directly, and a page's picture of it. */
export function createDisplay(width: number, height: number, stride = width + 3) {
  const registers = new Int32Array(memory.buffer, 0, 4);
  const vram = new Uint32Array(memory.buffer, VRAM_OFFSET, stride * height * 4).fill(0);
  registers[DisplayRegister.width] = width;
  registers[DisplayRegister.height] = height;
  registers[DisplayRegister.pitch] = 4 * stride;
  registers[DisplayRegister.start] = 0;
  const page = new Uint32Array(width * height);
  return {
    memory,
    registers,
    fill(x: number, y: number, columns: number, rows: number, color: number) {
      for (let row = y; row < y + rows; row++) {
        vram.fill(color, row * stride + x, row * stride + Math.min(x + columns, width));
      }
    },
    pan(y: number) {
      registers[DisplayRegister.start] = 4 * stride * y;
    },
    receive(frame: Changes | undefined) {
      if (frame) applyChanges(page, frame);
    },
    /** The page's pixels and the display's, both as 0xRRGGBB. */
    onPage() {
      const rgba = Buffer.from(page.buffer);
      return Array.from(page, (_, at) => rgba.readUIntBE(4 * at, 3));
    },
    onDisplay() {
      const origin = registers[DisplayRegister.start] / 4;
      const at = (index: number) => origin + Math.floor(index / width) * stride + (index % width);
      return Array.from(page, (_, index) => vram[at(index)] & 0xffffff);
    },
  };
}
