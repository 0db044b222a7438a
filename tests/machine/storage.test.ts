import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { onPc, type Pc } from './rig';

const lbaBytes = (lba: number) => [0, 1, 2, 3, 4, 5].map((i) => Math.floor(lba / 256 ** i) % 256);

function sectors(pc: Pc, first: number, count: number) {
  return Buffer.concat(Array.from({ length: count }, (_, i) => pc.disk.sector(first + i)));
}

function expectIdentity(data: Uint8Array) {
  const words = Buffer.from(data);
  expect(words.reduce((sum, byte) => sum + byte, 0) & 0xff).toBe(0);
  expect([words.readUInt32LE(120), words.readBigUInt64LE(200)]).toEqual([0x0fff_ffff, 2n ** 33n]);
  expect(words.subarray(54, 94).swap16().toString().trim()).toBe('DragonOS Studio disk');
}

/** A write and a read of the same sectors, each through a buffer in two pieces. */
const transfers = fc.record({
  lba: fc.oneof(fc.nat(100), fc.integer({ min: 2 ** 24, max: 2 ** 33 - 9 })),
  count: fc.integer({ min: 1, max: 8 }),
  split: fc.integer({ min: 1, max: 255 }).map((words) => 2 * words),
  seed: fc.uint8Array({ minLength: 7, maxLength: 7 }),
});

type Region = [address: number, length: number];

function checkTransfers(
  pc: Pc,
  move: (write: boolean, lba: number, count: number, regions: Region[]) => void,
) {
  const [a, b] = [pc.allocate(), pc.allocate()];
  fc.assert(
    fc.property(transfers, ({ lba, count, split, seed }) => {
      const rest = 512 * count - split;
      const regions: Region[] = [
        [b, split],
        [a, rest],
      ];
      const gathered = () => Buffer.concat([pc.bytes(b, split), pc.bytes(a, rest)]);
      move(false, lba, count, regions);
      expect(gathered().equals(sectors(pc, lba, count))).toBe(true);
      for (const address of [a, b]) pc.hal.write_bytes(address, Buffer.alloc(4096, seed));
      move(true, lba + 1, count, regions);
      expect(gathered().equals(sectors(pc, lba + 1, count))).toBe(true);
    }),
    { numRuns: 30 },
  );
}

describe('AHCI', () => {
  const [IS, IE, CMD, TFD, SIG, SSTS, CI] = [0x10, 0x14, 0x18, 0x20, 0x24, 0x28, 0x38];

  function start(pc: Pc) {
    const { hal } = pc;
    const pci = pc.pci(0x8086, 0x2922);
    const hba = pci.bar(5);
    const port = hba + 0x100;
    const [list, received, tables] = [pc.allocate(), pc.allocate(), pc.allocate(32 * 256)];
    pc.writeDwords(port, list, 0, received, 0);
    hal.write32(port + CMD, 0x11);
    function issue(slot: number, command: number, lba: number, count: number, regions: Region[]) {
      const table = tables + 256 * slot;
      const at = lbaBytes(lba);
      const fis = [0x27, 0x80, command, 0, ...at.slice(0, 3), 0x40, ...at.slice(3), 0, count, 0];
      hal.write_bytes(table, Uint8Array.from(fis));
      regions.forEach(([address, n], i) =>
        pc.writeDwords(table + 0x80 + 16 * i, address, 0, 0, n - 1),
      );
      pc.writeDwords(list + 32 * slot, 5 | (regions.length << 16), 0, table, 0);
      hal.write32(port + CI, 1 << slot);
    }
    const wait = () => pc.until(() => hal.read32(port + CI) === 0 || hal.read32(port + IS) >>> 24);
    return { pci, hba, port, list, received, issue, wait };
  }

  test('identifies its disk, and is busy until the command is done', () => {
    onPc((pc) => {
      const { port, issue, wait, list, received } = start(pc);
      const read = (offset: number) => pc.hal.read32(port + offset);
      expect([read(SSTS), read(SIG), read(CMD) & 0xc000]).toEqual([0x133, 0x101, 0xc000]);
      const buffer = pc.allocate();
      issue(0, 0xec, 0, 0, [[buffer, 512]]);
      expect([read(CI), read(TFD) & 0x80]).toEqual([1, 0x80]);
      wait();
      expectIdentity(pc.bytes(buffer, 512));
      expect([read(TFD), pc.hal.read32(list + 4), pc.hal.read8(received + 0x20)]).toEqual([
        0x50, 512, 0x5f,
      ]);
    });
  });

  test('moves any sectors through a PRD table', () => {
    onPc((pc) => {
      const { issue, wait } = start(pc);
      checkTransfers(pc, (write, lba, count, regions) => {
        issue(lba % 32, write ? 0x35 : 0x25, lba, count, regions);
        wait();
      });
    });
  });

  test.each(['MSI', 'pin'])('several slots finish in turn, each with an interrupt by %s', (by) => {
    onPc((pc) => {
      const { hal } = pc;
      const { pci, hba, port, issue } = start(pc);
      if (by === 'MSI') pci.enableMsi(0x60);
      else pc.route(pci.read(0x3c) & 0xff, 0xa060);
      const pending: number[] = [];
      pc.handle(0x60, () => {
        pending.push(hal.read32(port + CI));
        hal.write32(port + IS, hal.read32(port + IS));
        hal.write32(hba + 8, hal.read32(hba + 8));
      });
      hal.write32(port + IE, 1);
      hal.write32(hba + 4, 2);
      for (const slot of [0, 3, 31]) issue(slot, 0xea, 0, 0, []);
      while (hal.read32(port + CI)) hal.hlt();
      expect([pending, pc.disk.flushes]).toEqual([[0x8000_0008, 0x8000_0000, 0], 3]);
    });
  });

  test.each([
    ['past the end', 0x25, 2 ** 33, 512, 0x1051],
    ['a bad sector', 0x25, 77, 512, 0x4051],
    ['an unknown command', 0x99, 0, 512, 0x0451],
    ['too small a buffer', 0x25, 0, 510, 0x0451],
  ])('%s stops the port until it is restarted', (_, command, lba, room, taskFile) => {
    onPc((pc) => {
      const { hal } = pc;
      const { port, issue, wait } = start(pc);
      pc.disk.badSector = 77;
      const buffer = pc.allocate();
      issue(0, command, lba, 1, [[buffer, room]]);
      issue(1, 0x25, 5, 1, [[buffer, 512]]);
      pc.spin(200_000);
      expect([TFD, CI].map((offset) => hal.read32(port + offset))).toEqual([taskFile, 3]);
      expect([hal.read32(port + IS) & (1 << 30), hal.read64(buffer)]).toEqual([1 << 30, 0n]);

      hal.write32(port + CMD, 0x10);
      hal.write32(port + IS, ~0);
      hal.write32(port + CMD, 0x11);
      issue(1, 0x25, 5, 1, [[buffer, 512]]);
      wait();
      expect(pc.bytes(buffer, 512)).toEqual(pc.disk.sector(5));
    });
  });

  test('without bus mastering a command is a host bus error', () => {
    onPc((pc) => {
      const { pci, port, issue } = start(pc);
      pci.write(4, 2);
      issue(0, 0xea, 0, 0, []);
      expect(pc.hal.read32(port + IS)).toBe(1 << 29);
    });
  });
});

describe('IDE', () => {
  const onIde = (body: (pc: Pc) => void) => onPc(body, { diskBus: 'ide' });

  function command({ hal }: Pc, code: number, lba: number, count: number, device = 0x40) {
    const at = lbaBytes(lba);
    hal.outb(0x1f6, device);
    for (const bytes of [
      [count >> 8, ...at.slice(3)],
      [count, ...at.slice(0, 3)],
    ]) {
      bytes.forEach((byte, i) => hal.outb(0x1f2 + i, byte));
    }
    hal.outb(0x1f7, code);
  }

  function settle(pc: Pc) {
    pc.until(() => !(pc.hal.inb(0x3f6) & 0x80));
    return pc.hal.inb(0x1f7);
  }

  test('has a master and no slave, and a reset leaves the ATA signature', () => {
    onIde((pc) => {
      const { hal } = pc;
      command(pc, 0xec, 0, 0, 0xb0);
      expect([hal.inb(0x1f7), hal.inb(0x177)]).toEqual([0, 0xff]);
      hal.outb(0x3f6, 4);
      hal.outb(0x3f6, 0);
      expect([1, 2, 3, 4, 5].map((n) => hal.inb(0x1f0 + n))).toEqual([1, 1, 1, 0, 0]);
      command(pc, 0xec, 0, 0, 0xa0);
      expect(settle(pc)).toBe(0x58);
      const buffer = pc.allocate();
      hal.insw(0x1f0, buffer, 256);
      expectIdentity(pc.bytes(buffer, 512));
      expect(hal.inb(0x1f7)).toBe(0x50);
    });
  });

  test('PIO interrupts before each sector read and after each sector written', () => {
    onIde((pc) => {
      const { hal } = pc;
      const runs = pc.handleGsi(14);
      const buffer = pc.allocate();
      const counts = [];
      command(pc, 0x20, 0x12_3456, 2, 0xe7);
      for (const at of [0, 512]) {
        counts.push([settle(pc), runs.length]);
        hal.insw(0x1f0, buffer + at, 256);
      }
      command(pc, 0x34, 2 ** 32, 2);
      for (const at of [0, 512]) {
        counts.push([settle(pc), runs.length]);
        hal.outsw(0x1f0, buffer + at, 256);
      }
      counts.push([settle(pc), runs.length]);
      expect(counts).toEqual([
        [0x58, 1],
        [0x58, 2],
        [0x58, 2],
        [0x58, 3],
        [0x50, 4],
      ]);
      expect(sectors(pc, 2 ** 32, 2)).toEqual(sectors(pc, 0x712_3456, 2));

      hal.outb(0x3f6, 2);
      command(pc, 0x24, 2 ** 33 - 1, 2);
      expect([settle(pc), hal.inb(0x1f1), runs.length]).toEqual([0x51, 0x10, 4]);
    });
  });

  test('bus-master DMA moves any sectors, and waits to be started', () => {
    onIde((pc) => {
      const { hal } = pc;
      const master = pc.pci(0x8086, 0x7010).bar(4);
      const table = pc.allocate();
      checkTransfers(pc, (write, lba, count, [first, [address, length]]) => {
        pc.writeDwords(table, ...first, address, 0x8000_0000 + length);
        hal.outl(master + 4, table);
        hal.outb(master + 2, 6);
        command(pc, write ? 0x35 : 0x25, lba, count);
        if (count % 2) pc.spin(50_000);
        expect([hal.inb(0x3f6) & 0x80, hal.inb(master + 2)]).toEqual([0x80, 0]);
        hal.outb(master, write ? 1 : 9);
        expect([settle(pc), hal.inb(master + 2)]).toEqual([0x50, 4]);
        hal.outb(master, 0);
      });
    });
  });
});
