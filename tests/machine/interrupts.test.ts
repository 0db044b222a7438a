import { describe, expect, test } from 'vitest';
import { IOAPIC, key, LAPIC, MS, onPc, type Pc } from './rig';

const [INIT, STARTUP, NMI] = [0x4500, 0x4600, 0x400];
const [SELF, OTHERS] = [1 << 18, 3 << 18];

function ipi({ hal }: Pc, destination: number, low: number) {
  hal.write32(LAPIC + 0x310, destination << 24);
  hal.write32(LAPIC + 0x300, low);
}

const ownId = ({ hal }: Pc) => hal.read32(LAPIC + 0x20) >>> 24;

describe('local APIC', () => {
  test('delivers by priority, and holds back what TPR or a vector in service outranks', () => {
    onPc((pc) => {
      const { hal } = pc;
      const order: number[] = [];
      for (const vector of [0x41, 0x52, 0x58, 0x63]) {
        pc.vectors[vector] = () => void order.push(vector);
        ipi(pc, 0, SELF | vector);
      }
      expect(hal.read32(LAPIC + 0x220)).toBe((1 << 1) | (1 << 0x12) | (1 << 0x18));
      hal.write32(LAPIC + 0x80, 0x40);
      hal.sti();
      pc.spin(1000);
      expect([order, hal.read32(LAPIC + 0x130), hal.read32(LAPIC + 0xa0)]).toEqual([
        [0x63],
        8,
        0x60,
      ]);
      for (let i = 0; i < 3; i++) pc.eoi();
      pc.spin(1000);
      expect(order).toEqual([0x63, 0x58, 0x52]);
      hal.write32(LAPIC + 0x80, 0);
      hal.pause();
      expect(order.at(-1)).toBe(0x41);
    });
  });

  test('disabling it masks the timer, and an illegal vector shows in ESR', () => {
    onPc((pc) => {
      const { hal } = pc;
      ipi(pc, 0, SELF | 5);
      hal.write32(LAPIC + 0x280, 0);
      expect(hal.read32(LAPIC + 0x280)).toBe(0x40);
      hal.write32(LAPIC + 0x320, 0x50);
      hal.write32(LAPIC + 0xf0, 0xff);
      expect(hal.read32(LAPIC + 0x320)).toBe(0x10050);
      expect(hal.rdmsr(0x1b)).toBe(0xfee0_0900n);
    });
  });

  test.each([
    [0b1011, 1],
    [0b0000, 2],
    [0b0011, 16],
    [0b1010, 128],
  ])(
    'the periodic timer with divide code %i counts every %i ns, without drift',
    (code, divisor) => {
      onPc((pc) => {
        const { hal } = pc;
        const times = pc.handle(0x50);
        hal.write32(LAPIC + 0x3e0, code);
        hal.write32(LAPIC + 0x320, 0x20050);
        hal.write32(LAPIC + 0x380, 10_000);
        const start = pc.machine.now;
        for (let i = 0; i < 3; i++) hal.hlt();
        expect(pc.deadlines.map((at) => at - start)).toEqual(
          [1, 2, 3].map((n) => n * 10_000 * divisor),
        );
        expect(times).toHaveLength(3);
      });
    },
  );

  test('the one-shot and TSC-deadline timers fire once; a masked one counts but is not armed', () => {
    onPc((pc) => {
      const { hal } = pc;
      const times = pc.handle(0x50);
      hal.write32(LAPIC + 0x320, 0x50);
      hal.write32(LAPIC + 0x380, 1000);
      pc.spin(10_000);
      expect([times.length, hal.read32(LAPIC + 0x390)]).toEqual([1, 0]);

      expect(hal.cpuid(1).ecx & (1 << 24)).not.toBe(0);
      hal.write32(LAPIC + 0x320, 0x40050);
      hal.wrmsr(0x6e0, BigInt(7 * MS));
      hal.hlt();
      expect([times.length, pc.deadlines, hal.rdmsr(0x6e0)]).toEqual([2, [7 * MS], 0n]);

      hal.write32(LAPIC + 0x320, 0x30050);
      hal.write32(LAPIC + 0x380, 1_000_000);
      pc.spin(200_000);
      expect(hal.read32(LAPIC + 0x390)).toBeCloseTo(900_000, -3);
      expect(() => hal.hlt()).toThrow('sleep for ever');
    });
  });
});

describe('other processors', () => {
  function startAll(pc: Pc, after = () => {}) {
    const { hal } = pc;
    const started: number[] = [];
    hal.load_trampoline(0x8000, () => {
      expect([hal.interrupts_enabled(), hal.rdmsr(0x1b)]).toEqual([false, 0xfee0_0800n]);
      expect(hal.cpuid(1).ebx >>> 24).toBe(ownId(pc));
      hal.lidt(pc.vectors);
      hal.write32(LAPIC + 0xf0, 0x1ff);
      hal.write32(LAPIC + 0xd0, 1 << (24 + ownId(pc)));
      started.push(ownId(pc));
      hal.sti();
      after();
    });
    for (const command of [INIT, STARTUP | 8, STARTUP | 8]) {
      ipi(pc, 0, OTHERS | command);
      hal.pause();
    }
    return started;
  }

  test('start once on INIT and two SIPIs, and take IPIs by ID, by group and by broadcast', () => {
    onPc(
      (pc) => {
        const started = startAll(pc, () => {
          for (;;) pc.hal.hlt();
        });
        expect(started).toEqual([1, 2, 3]);
        const took: number[] = [];
        pc.handle(0x70, () => void took.push(ownId(pc)));
        pc.vectors[2] = () => void took.push(100 + ownId(pc));
        const after = (destination: number, low: number) => {
          ipi(pc, destination, low);
          pc.spin(1000);
          return took.splice(0);
        };
        expect(after(2, 0x70)).toEqual([2]);
        expect(after(0b1010, 0x870)).toEqual([1, 3]);
        expect(after(0xff, 0x70)).toEqual([0, 1, 2, 3]);
        expect(after(0b1100, 0x970)).toEqual([2]);
        expect(after(3, NMI)).toEqual([103]);
        expect(after(3, INIT).concat(after(3, 0x70))).toEqual([]);
      },
      { cpus: 4 },
    );
  });

  test('one can wake the halted boot processor', () => {
    onPc(
      (pc) => {
        startAll(pc);
        pc.handle(0x70, () => ipi(pc, 0, 0x71));
        const woken = pc.handle(0x71);
        ipi(pc, 1, 0x70);
        pc.hal.hlt();
        expect(woken).toHaveLength(1);
      },
      { cpus: 2 },
    );
  });

  test('a SIPI to an empty page, and a processor that never halts, are named', () => {
    expect(onPc((pc) => (ipi(pc, 1, STARTUP | 9), pc.hal.pause()), { cpus: 2 })).toMatchObject({
      reason: 'processor 1 was started at 0x9000, which has no trampoline',
    });
    const spin = (pc: Pc) => () => {
      for (;;) pc.hal.pause();
    };
    expect(onPc((pc) => startAll(pc, spin(pc)), { cpus: 2 })).toMatchObject({
      reason: expect.stringContaining('processor 1 has run for a second without halting'),
    });
  });
});

describe('I/O APIC', () => {
  test('a masked edge is lost; a masked level waits, and repeats until its cause is cleared', () => {
    onPc((pc) => {
      const { hal } = pc;
      hal.write32(IOAPIC, 1);
      expect(hal.read32(IOAPIC + 0x10)).toBe(0x17_0020);

      pc.input(key('KeyA', true));
      pc.until(() => hal.inb(0x64) & 1);
      const edges = pc.handleGsi(1);

      hal.outw(0x602, 0x100);
      pc.input({ kind: 'powerButton' });
      const remoteIrr: number[] = [];
      pc.handle(0x49, () => {
        remoteIrr.push(hal.read32(IOAPIC + 0x10) & 0x4000);
        if (remoteIrr.length === 3) hal.outw(0x600, 0x100);
      });
      pc.route(9, 0x8049);
      pc.spin(10_000);
      expect([edges, remoteIrr]).toEqual([[], [0x4000, 0x4000, 0x4000]]);
      expect(hal.read32(IOAPIC + 0x10)).toBe(0x8049);
    });
  });
});

describe('8259', () => {
  test('remapped, it delivers from both chips, and waits for each EOI', () => {
    onPc((pc) => {
      const { hal } = pc;
      for (const byte of [0x11, 0x20, 4, 1]) hal.outb(byte === 0x11 ? 0x20 : 0x21, byte);
      for (const byte of [0x11, 0x28, 2, 1]) hal.outb(byte === 0x11 ? 0xa0 : 0xa1, byte);
      const order: number[] = [];
      pc.vectors[0x21] = pc.vectors[0x29] = (vector) => void order.push(vector);
      hal.outb(0x21, 0xff);
      hal.outw(0x602, 0x100);
      pc.input({ kind: 'powerButton' }, key('KeyA', true));
      pc.until(() => hal.inb(0x64) & 1);
      hal.sti();
      expect([order, hal.inb(0x20), hal.inb(0xa0)]).toEqual([[], 0b110, 0b10]);

      hal.outb(0x21, 0);
      hal.outb(0x20, 0x0b);
      expect([order, hal.inb(0x20)]).toEqual([[0x21], 0b10]);
      hal.outb(0x20, 0x20);
      expect([hal.inb(0x20), order]).toEqual([0b100, [0x21, 0x29]]);
    });
  });
});
