/** The machine's display as a PNG file's bytes. */
import { DisplayRegister, VRAM_OFFSET, VRAM_SIZE } from '../machine/layout';
import { UserError } from './errors';

export async function screenshot(memory: WebAssembly.Memory): Promise<Buffer> {
  const registers = new Int32Array(memory.buffer, 0, Object.keys(DisplayRegister).length);
  const { width, height, pitch, start } = DisplayRegister;
  if (registers[width] === 0) throw new UserError('cannot take a screenshot: the display is off');

  const { PNG } = await import('pngjs');
  const png = new PNG({ width: registers[width], height: registers[height] });
  const vram = new Uint8Array(memory.buffer, VRAM_OFFSET, VRAM_SIZE);
  for (let y = 0, to = 0; y < png.height; y++) {
    for (let x = 0, from = registers[start] + y * registers[pitch]; x < png.width; x++, from += 4) {
      png.data[to++] = vram[from + 2];
      png.data[to++] = vram[from + 1];
      png.data[to++] = vram[from];
      png.data[to++] = 0xff;
    }
  }
  return PNG.sync.write(png, { colorType: 2 });
}
