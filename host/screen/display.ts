/** The machine's display, read from outside the machine: its mode, and its video memory. */
import { DisplayRegister, VRAM_OFFSET, VRAM_SIZE } from '../../machine/layout';

/** Blue, green, red, and one that is not used. */
export const BYTES_PER_PIXEL = 4;

export interface Mode {
  readonly width: number;
  readonly height: number;
  /** Bytes from one row to the next. */
  readonly pitch: number;
  /** Where the top row is in video memory. */
  readonly start: number;
}

export class Display {
  readonly vram: Buffer;
  private readonly registers: Int32Array;

  /** `memory` is laid out as machine/layout.ts says. */
  constructor(memory: WebAssembly.Memory) {
    this.registers = new Int32Array(memory.buffer, 0, Object.keys(DisplayRegister).length);
    this.vram = Buffer.from(memory.buffer, VRAM_OFFSET, VRAM_SIZE);
  }

  /** Nothing if the display is off, or in the middle of a change, when its registers may not agree. */
  mode(): Mode | undefined {
    const register = (name: keyof Mode): number =>
      Atomics.load(this.registers, DisplayRegister[name]);
    const [width, height] = [register('width'), register('height')];
    const [pitch, start] = [register('pitch'), register('start')];
    const rowSize = width * BYTES_PER_PIXEL;
    const fits = pitch >= rowSize && start + (height - 1) * pitch + rowSize <= VRAM_SIZE;
    return width > 0 && height > 0 && start >= 0 && fits
      ? { width, height, pitch, start }
      : undefined;
  }
}
