import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MS, onPc, Pc } from './rig';

const HPET = 0xfed0_0000;
const [CONFIG, STATUS, COUNTER, T0, T0_COMPARATOR] = [0x10, 0x20, 0xf0, 0x100, 0x108].map(
  (n) => HPET + n,
);

const gaps = (times: number[]) => times.slice(1).map((time, i) => time - times[i]);

describe('HPET', () => {
  test('counts at the rate it states, only while enabled, and counting arms no timer', () => {
    onPc((pc) => {
      const { hal } = pc;
      const femtoseconds = Number(hal.read64(HPET) >> 32n);
      pc.spin(MS);
      expect(hal.read64(COUNTER)).toBe(0n);
      hal.write64(COUNTER, 0xffff_ff00n);
      hal.write64(CONFIG, 1n);
      pc.spin(MS);
      hal.write64(CONFIG, 0n);
      const ticks = Number(hal.read64(COUNTER) - 0xffff_ff00n);
      expect((ticks * femtoseconds) / 1e6).toBeCloseTo(MS, -3);
      hal.write64(CONFIG, 1n);
      hal.sti();
      expect(() => hal.hlt()).toThrow('sleep for ever');
    });
  });

  test('a periodic timer in legacy mode interrupts on pin 2', () => {
    onPc((pc) => {
      const { hal } = pc;
      const times = pc.handleGsi(2);
      hal.write64(T0, 0x4cn);
      hal.write64(T0_COMPARATOR, 70_000n);
      hal.write64(T0_COMPARATOR, 50_000n);
      hal.write64(CONFIG, 3n);
      const start = pc.machine.now;
      while (times.length < 3) hal.hlt();
      expect(gaps([start, ...pc.deadlines])).toEqual([700_000, 500_000, 500_000]);
      expect(hal.read64(T0_COMPARATOR)).toBe(220_000n);
    });
  });

  test('a one-shot level interrupt holds its status bit; one set in the past is missed', () => {
    onPc((pc) => {
      const { hal } = pc;
      expect(hal.read32(T0 + 0x24) & (1 << 20)).not.toBe(0);
      hal.write64(CONFIG, 1n);
      pc.route(20, 0x8060);
      const statuses: number[] = [];
      pc.handle(0x60, () => {
        statuses.push(hal.read32(STATUS));
        hal.write32(STATUS, 2);
      });
      hal.write32(T0 + 0x20, (20 << 9) | 6);
      hal.write64(T0_COMPARATOR + 0x20, hal.read64(COUNTER) + 1000n);
      hal.hlt();
      expect([statuses, hal.read32(STATUS)]).toEqual([[2], 0]);
      hal.write64(T0_COMPARATOR + 0x20, 5n);
      expect(() => hal.hlt()).toThrow('sleep for ever');
    });
  });

  test('in 32-bit mode a comparator matches across the wrap', () => {
    onPc((pc) => {
      const { hal } = pc;
      pc.handleGsi(2);
      hal.write64(COUNTER, 0x1_ffff_ff00n);
      hal.write32(T0, 0x104);
      hal.write32(T0_COMPARATOR, 0x100);
      hal.write32(CONFIG, 3);
      const start = pc.machine.now;
      hal.hlt();
      expect(pc.deadlines).toEqual([start + 0x200 * 10]);
    });
  });
});

describe('PIT', () => {
  test('channel 0 interrupts at 1193182 Hz over its count, and a latch holds the count', () => {
    onPc((pc) => {
      const { hal } = pc;
      const times = pc.handleGsi(2);
      hal.outb(0x43, 0x34);
      for (const byte of [11932 & 0xff, 11932 >> 8]) hal.outb(0x40, byte);
      while (times.length < 101) hal.hlt();
      expect(times[100] - times[0]).toBeCloseTo((100 * 11932 * 1e9) / 1193182, -1);

      pc.spin(MS);
      hal.outb(0x43, 0);
      pc.spin(MS);
      expect(hal.inb(0x40) | (hal.inb(0x40) << 8)).toBeCloseTo(11932 - 1193, -1);
      hal.outb(0x43, 0xe2);
      expect(hal.inb(0x40)).toBe(0xb4);
    });
  });

  test('channel 2 times a one-shot through port 0x61, once its gate opens', () => {
    onPc((pc) => {
      const { hal } = pc;
      hal.outb(0x43, 0xb0);
      for (const byte of [1193 & 0xff, 1193 >> 8]) hal.outb(0x42, byte);
      pc.spin(2 * MS);
      hal.outb(0x61, 1);
      const start = hal.rdtsc();
      pc.until(() => hal.inb(0x61) & 0x20);
      expect(hal.rdtsc() - start).toBeCloseTo(MS, -3);
    });
  });
});

describe('RTC', () => {
  const read = ({ hal }: Pc, index: number) => (hal.outb(0x70, index), hal.inb(0x71));
  const write = ({ hal }: Pc, index: number, value: number) => (
    hal.outb(0x70, index),
    hal.outb(0x71, value)
  );
  const date = (pc: Pc) => [0x32, 9, 8, 7, 4, 2, 0].map((index) => read(pc, index));
  const digits = (pc: Pc) => Buffer.from(date(pc)).toString('hex');

  test('shows any start date in BCD', () => {
    const dates = fc.date({ min: new Date(0), max: new Date('2199-01-01'), noInvalidDate: true });
    fc.assert(
      fc.property(dates, (start) => {
        const expected = start.toISOString().replace(/\D/g, '').slice(0, 14);
        onPc((pc) => expect(digits(pc)).toBe(expected), { startDate: start.getTime() });
      }),
      { numRuns: 8 },
    );
  });

  test('interrupts at each update, rolls the year over, and has binary and 12-hour modes', () => {
    onPc((pc) => {
      const flags: number[] = [];
      pc.handleGsi(8, () => void flags.push(read(pc, 0x0c) & 0x90));
      write(pc, 0x0b, 0x12);
      pc.hal.hlt();
      write(pc, 0x0b, 0x14);
      expect(date(pc)).toEqual([20, 31, 12, 31, 0x80 | 11, 59, 59]);
      pc.hal.hlt();
      expect([date(pc), read(pc, 6)]).toEqual([[20, 32, 1, 1, 12, 0, 0], 5]);
      expect([flags, pc.deadlines]).toEqual([
        [0x90, 0x90],
        [1e9, 2e9],
      ]);
    });
  });

  test('warns before an update', () => {
    onPc(
      (pc) => {
        expect(read(pc, 0x0a)).toBe(0x26);
        pc.until(() => read(pc, 0x0a) & 0x80);
        expect([read(pc, 0), Math.round(pc.machine.now / 1000)]).toEqual([0, 756]);
        pc.until(() => !(read(pc, 0x0a) & 0x80));
        expect(read(pc, 0)).toBe(1);
      },
      { startDate: 999 },
    );
  });

  test('the periodic interrupt waits for register C to be read, and the alarm for its time', () => {
    onPc((pc) => {
      const times = pc.handleGsi(8);
      write(pc, 0x0b, 0x42);
      pc.spin(4 * MS);
      expect([times.length, read(pc, 0x0c)]).toEqual([1, 0xc0]);
      pc.hal.hlt();
      expect(pc.deadlines[0]).toBeCloseTo((5 * 1e9) / 1024, -1);

      for (const [index, value] of [
        [1, 0x03],
        [3, 0xff],
        [5, 0xff],
        [0x0b, 0x22],
      ])
        write(pc, index, value);
      read(pc, 0x0c);
      pc.hal.hlt();
      expect([digits(pc), read(pc, 0x0c) & 0xa0]).toEqual(['20320101000003', 0xa0]);
    });
  });

  test('a date that is set, and CMOS RAM, outlive a reset', () => {
    const pc = new Pc();
    pc.run(() => {
      for (const [index, value] of [
        [0x0b, 0x82],
        [8, 0x02],
        [7, 0x28],
        [0x0b, 0x02],
        [0x40, 9],
      ]) {
        write(pc, index, value);
      }
    });
    pc.run(() => expect([digits(pc), read(pc, 0x40)]).toEqual(['20310228235958', 9]));
  });
});
