import { describe, expect, test } from 'vitest';
import { DisplayRegister, VRAM_OFFSET } from '../../machine/layout';
import { onPc } from './rig';

describe('configuration space', () => {
  test('the ports and ECAM show the same devices, and nothing in other slots', () => {
    onPc(
      (pc) => {
        const found = [];
        for (let location = 0; location < 512; location++) {
          pc.hal.outl(0xcf8, 0x8000_0000 + (location << 8));
          const id = pc.hal.inl(0xcfc);
          expect(pc.hal.read32(0xb000_0000 + (location << 12))).toBe(id);
          expect(pc.hal.inw(0xcfe)).toBe(id >>> 16);
          if (id !== 0xffff_ffff) found.push(id.toString(16));
        }
        expect(found.join(' ')).toBe('29c08086 11111234 29228086 d1b36 7ea01234 29188086');
      },
      { keyboard: 'usb' },
    );
  });

  test('a BAR gives its size, can be moved, and answers only while decoding is on', () => {
    onPc((pc) => {
      const card = pc.pci(0x1234, 0x7ea0);
      const first = card.bar(0);
      card.write(0x10, 0xffff_ffff);
      expect(card.read(0x10)).toBe(0xffff_f000);
      card.write(0x10, 0xd000_0000);
      expect([first, 0xd000_0000].map(pc.hal.read32)).toEqual([0xffff_ffff, 0xd7a6_0001]);
      card.write(4, 0);
      expect(pc.hal.read32(0xd000_0000)).toBe(0xffff_ffff);
    });
  });
});

describe('the teaching device', () => {
  const [INVERT, STATUS, IRQ_ENABLE, ADDRESS, RESULT] = [4, 8, 0x0c, 0x10, 0x1c];

  test('works on a buffer by DMA, and interrupts by its pin until DONE is cleared', () => {
    onPc((pc) => {
      const { hal } = pc;
      const card = pc.pci(0x1234, 0x7ea0);
      const base = card.bar(0);
      card.enable();
      hal.write32(base + INVERT, 0x0000_ffff);
      expect(hal.read32(base + INVERT)).toBe(0xffff_0000);

      pc.route(card.read(0x3c) & 0xff, 0xa060);
      const runs = pc.handle(0x60, () => hal.write32(base + STATUS, runs.length < 2 ? 0 : 2));
      const buffer = pc.allocate();
      hal.write_bytes(buffer, Buffer.from('a-Z z{!x'));
      hal.write32(base + IRQ_ENABLE, 1);
      pc.writeDwords(base + ADDRESS, buffer, 7, 2);
      expect(hal.read32(base + STATUS)).toBe(1);
      hal.hlt();
      expect(Buffer.from(pc.bytes(buffer, 8)).toString()).toBe('A-Z Z{!x');
      expect([runs.length, hal.read32(base + STATUS), hal.read32(base + RESULT)]).toEqual([
        2, 0, 2,
      ]);
    });
  });

  test('with MSI it sends one message a command, and its description counts them', () => {
    onPc((pc) => {
      const card = pc.pci(0x1234, 0x7ea0);
      card.enable();
      card.enableMsi(0x61);
      const runs = pc.handle(0x61);
      const buffer = pc.allocate(0x10000);
      pc.hal.stosb(buffer, 255, 0x10000);
      pc.hal.write32(card.bar(0) + IRQ_ENABLE, 1);
      for (let i = 0; i < 2; i++) {
        pc.writeDwords(card.bar(0) + ADDRESS, buffer, 0x10000, 1);
        pc.hal.hlt();
      }
      expect([runs.length, pc.hal.read32(card.bar(0) + RESULT)]).toEqual([2, 255 * 0x10000]);

      const device = pc.machine.describeDevices().find(({ name }) => name === 'Teaching device')!;
      expect(device.irq).toEqual({ name: 'MSI 0x61', count: 2 });
      expect(device.pci).toMatchObject({
        address: '00:04.0',
        bars: [{ base: card.bar(0), size: 4096 }],
      });
      const status = device.registers.find(({ name }) => name === 'STATUS')!;
      expect(status.fields.map(({ name, value }) => `${name}=${value}`).join()).toBe(
        'BUSY=0,DONE=1,ERROR=0',
      );
    });
  });

  test.each([
    ['no bus mastering', false, 4, 1],
    ['too long a buffer', true, 0x10001, 1],
    ['an unknown command', true, 4, 3],
  ])('%s is an error', (_, master, length, command) => {
    onPc((pc) => {
      const card = pc.pci(0x1234, 0x7ea0);
      if (master) card.enable();
      pc.writeDwords(card.bar(0) + ADDRESS, pc.allocate(), length, command);
      pc.until(() => pc.hal.read32(card.bar(0) + STATUS) !== 1);
      expect(pc.hal.read32(card.bar(0) + STATUS)).toBe(6);
    });
  });
});

test('the display changes mode, pans within video memory, and ignores what it cannot show', () => {
  onPc((pc) => {
    const { hal } = pc;
    const set = (index: number, value: number) => (hal.outw(0x1ce, index), hal.outw(0x1cf, value));
    const get = (index: number) => (hal.outw(0x1ce, index), hal.inw(0x1cf));
    const { wasm, view } = pc.machine.memory;
    const shown = () => Object.values(DisplayRegister).map((i) => new Int32Array(wasm.buffer)[i]);
    expect([get(0), shown()]).toEqual([0xb0c5, [1440, 900, 5760, 0]]);
    hal.write32(pc.pci(0x1234, 0x1111).bar(0) + 8, 0x123456);
    expect(view.getUint32(VRAM_OFFSET + 8, true)).toBe(0x123456);

    set(4, 0);
    expect(shown()[0]).toBe(0);
    for (const [index, value] of [
      [1, 640],
      [2, 480],
      [2, 5000],
      [3, 8],
      [4, 0x41],
    ])
      set(index, value);
    expect([get(2), get(3), get(7), view.getUint32(VRAM_OFFSET + 8)]).toEqual([480, 32, 6553, 0]);
    set(9, 6553 - 480);
    set(9, 6553 - 479);
    expect(shown()).toEqual([640, 480, 2560, (6553 - 480) * 2560]);
  });
});
