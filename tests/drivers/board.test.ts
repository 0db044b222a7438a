import * as fs from 'node:fs';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { EIO, EROFS } from '../../kernel/lib/errno';
import { ask, drive } from './rig';

/** Makes the next command take a minute. */
const disk = vi.hoisted(() => ({ stalls: false }));

vi.mock(import('../../machine/devices/storage/ata'), async (original) => {
  const ata = await original();
  const latency = (bytes: number) =>
    disk.stalls ? ((disk.stalls = false), 60e9) : ata.latency(bytes);
  return { ...ata, latency };
});

const hash = (bytes: Uint8Array) => bytes.reduce((sum, byte) => (sum * 31 + byte) >>> 0, 0);

test.each(['ahci', 'ide'] as const)('%s: the disk reads as its image, and survives errors', (bus) =>
  drive(
    function* (rig) {
      // The probe's own bytes make a file that is not all zeros.
      yield* ask(rig, 'open /probe');
      yield* ask(rig, 'hash 3 1000000');
      yield* ask(rig, `open /big ${0o101}`);
      expect(yield* ask(rig, 'write 4 700001')).toBe('700001\n');
      yield* ask(rig, 'close 4');

      const image = fs.readFileSync(rig.diskPath);
      expect(yield* ask(rig, `open /dev/block/${bus}0 2`)).toBe(`errno ${-EROFS}\n`);
      expect(yield* ask(rig, `open /dev/block/${bus}0`)).toBe('4\n');
      const used = image.subarray(0, 4 << 20).findLastIndex((byte) => byte !== 0);
      const ranges = fc.sample(fc.tuple(fc.nat(used), fc.integer({ min: 1, max: 300_000 })), 12);
      for (const [start, length] of [
        ...ranges,
        [0, 512],
        [used - 999, 999],
        [image.length - 3, 9],
      ]) {
        yield* ask(rig, `seek 4 ${start}`);
        const expected = hash(image.subarray(start, start + length));
        expect(yield* ask(rig, `hash 4 ${length}`)).toBe(`${expected}\n`);
      }

      yield* ask(rig, 'seek 4 510');
      rig.diskBroken = true;
      expect(yield* ask(rig, 'read 4 2')).toMatch(new RegExp(`${bus}: .*failed\nerrno ${-EIO}\n`));
      rig.diskBroken = false;
      expect(yield* ask(rig, 'read 4 2')).toBe('<55aa>\n');

      // Typed ahead, so that the next command comes while the disk would still be at the last.
      rig.output();
      disk.stalls = true;
      yield [{ kind: 'serial', bytes: [...Buffer.from('read 4 2\nseek 4 510\nread 4 2\n')] }];
      expect(rig.output()).toMatch(new RegExp(`timed out\nerrno ${-EIO}\n[^]*\n<55aa>\n$`));
    },
    { diskBus: bus },
  ),
);

test.each(['1999-12-31T23:59:58', '2024-02-29T12:00:00', '2100-03-01T00:00:00'])(
  'the clock starts from %s, and the power button turns the machine off',
  async (date) => {
    const startDate = Date.parse(`${date}Z`);
    const { outcome } = await drive(
      function* (rig) {
        expect(yield* ask(rig, 'time')).toBe(`${startDate / 1000}\n`);
      },
      {},
      { startDate },
    );
    expect(outcome).toEqual({ kind: 'powerOff' });
  },
);

test.each([
  ["ACPI's register", true, [0xcf9]],
  ['the keyboard controller if that fails', false, [0xcf9, 0x64]],
])('reboot resets the machine through %s', async (_, acpiWorks, expected) => {
  const ports: number[] = [];
  const { outcome } = await drive(function* (rig) {
    rig.passes = (port) => {
      if (port === 0xcf9 || port === 0x64) ports.push(port);
      return acpiWorks || port !== 0xcf9;
    };
    yield [{ kind: 'serial', bytes: [...Buffer.from('reboot\n')] }];
  });
  expect([outcome.kind, ports]).toEqual(['reset', expected]);
});
