/** The journal, around a small kernel that mixes keys, the disk and the clock into its output. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeRecording, encodeStart } from '../../host/replay/format';
import type { Journal } from '../../host/replay/journal';
import { JournalWorld } from '../../host/replay/journalWorld';
import { Log } from '../../host/replay/log';
import { clearMemory, hashRam } from '../../host/replay/memory';
import type { Ending } from '../../host/worker/messages';
import type { VirtAddr } from '../../machine/hal';
import { createMemory } from '../../machine/layout';
import { Machine } from '../../machine/machine';
import type { Hal } from '../../machine/types';
import { OPTIONS, TestDisk } from '../machine/rig';
import { tempFolder } from '../support/tools';

const options = { ...OPTIONS, diskBus: 'ide' as const };
const wasm = createMemory(options.memoryMiB);
const BUFFER = 0x200_0000 as VirtAddr;
const BAD_SECTOR = 3;

/** Each serial byte names a sector, whose first word it counts up and prints. 255 ends the run. */
function runKernel(hal: Hal, step: () => void) {
  function transfer(command: number, sector: number) {
    [1, sector, 0, 0, 0x40, command].forEach((value, i) => hal.outb(0x1f2 + i, value));
    if (command === 0x30) hal.outsw(0x1f0, BUFFER, 256);
    while (hal.inb(0x1f7) & 0x80);
    if (command === 0x20) hal.insw(0x1f0, BUFFER, 256);
    step();
  }
  const handlers = [];
  handlers[0x0c] = () => hal.outb(0x20, 0x20);
  hal.lidt(handlers);
  for (const [port, value] of [
    [0x21, 0xef],
    [0x3f9, 1],
    [0x3fc, 8],
  ])
    hal.outb(port, value);
  for (;;) {
    for (hal.cli(); !(hal.inb(0x3fd) & 1); hal.cli()) {
      hal.sti();
      hal.hlt();
    }
    const byte = hal.inb(0x3f8);
    if (byte === 255) hal.outb(0xf4, 0);
    transfer(0x20, byte);
    hal.write32(BUFFER, hal.read32(BUFFER) + 1);
    transfer(0x30, byte);
    for (const value of [hal.read32(BUFFER), hal.rdtsc(), hal.kernel_frames(new Error())[0].line]) {
      hal.outb(0x3f8, value);
      step();
    }
    // Long enough to be asked for input while working.
    hal.stosb((BUFFER + 4096) as VirtAddr, 0, byte << 16);
    for (let i = 0; i < 2000 * byte; i++) hal.pause();
  }
}

interface Typed {
  sector: number;
  delay: number;
}

class Run {
  readonly serial: number[] = [];
  readonly disk = new TestDisk();
  readonly log: Log;
  readonly world: JournalWorld;
  readonly warnings: string[] = [];
  machine!: Machine;
  writes = 0;

  constructor(script: Typed[], { file, replay }: { file?: string; replay?: Journal } = {}) {
    const pending = [...script, { sector: 255, delay: 5 }];
    const next = () => [{ kind: 'serial' as const, bytes: [pending.shift()!.sector] }];
    let tracebacks = 0;
    const write = this.disk.write.bind(this.disk);
    this.disk.write = (sector, data) => (this.writes++, write(sector, data));
    this.disk.badSector = BAD_SECTOR;
    this.log = new Log({ inMemory: true, file, replay, warn: (text) => this.warnings.push(text) });
    this.world = new JournalWorld(
      {
        disk: replay ? undefined : this.disk,
        sectorCount: this.disk.sectorCount,
        input: {
          poll: () => (pending[0]?.delay === 0 ? next() : []),
          idle: (now, deadline) =>
            deadline < Infinity
              ? { at: deadline, inputs: [] }
              : { at: now + pending[0].delay, inputs: next() },
        },
        symbols: {
          kernelFrames: () => [{ name: '', file: '', line: replay ? 0 : ++tracebacks, column: 0 }],
          programFrames: () => [],
        },
        serialOut: (byte) => this.serial.push(byte),
        machine: () => this.machine,
        attend() {},
        beforeIdle() {},
      },
      this.log,
    );
  }

  /** One pass from power-on, left after `steps` of the kernel's steps. */
  pass(steps = Infinity, bug = (hal: Hal) => hal) {
    this.world.restart();
    const machine = (this.machine = new Machine(options, this.world, wasm));
    const step = () => void (--steps < 0 && machine.stop({ kind: 'reset' }));
    const outcome = machine.boot({ start_kernel: () => runKernel(bug(machine.hal), step) });
    const ending = outcome.kind === 'reset' ? undefined : this.world.finish(outcome);
    const result = { ending, ram: hashRam(machine.memory), now: machine.now, serial: this.serial };
    clearMemory(machine.memory);
    return result;
  }
}

const scripts = fc.array(fc.record({ sector: fc.nat(5), delay: fc.constantFrom(0, 1, 777, 1e9) }), {
  minLength: 1,
  maxLength: 8,
});

function record(script: Typed[], ...rewinds: number[]) {
  const file = path.join(tempFolder(), 'run.rec');
  const start = encodeStart({
    options,
    kernel: { code: '', map: '' },
    sectorCount: 0,
    programs: [],
    sources: [],
  });
  fs.writeFileSync(file, start);
  const run = new Run(script, { file });
  for (const steps of rewinds) run.pass(steps);
  const result = run.pass();
  return { run, result, file, bytes: fs.readFileSync(file), startLength: start.length };
}

function replay(bytes: Buffer, bug?: (hal: Hal) => Hal) {
  return new Run([], { replay: decodeRecording(bytes, 'it').journal }).pass(Infinity, bug);
}

const SCRIPT = [1, 5, 1, BAD_SECTOR, 2].map((sector) => ({ sector, delay: 1000 }));

test('rewinding at any moments changes nothing: not the output, the disk or the recording', () => {
  fc.assert(
    fc.property(
      scripts,
      fc.array(fc.nat(45), { minLength: 1, maxLength: 3 }),
      (script, rewinds) => {
        const straight = record(script);
        const rewound = record(script, ...rewinds);
        expect(straight.result.ending).toEqual({ kind: 'exit', status: 0 });
        expect(rewound.result).toEqual(straight.result);
        expect([rewound.run.writes, rewound.run.disk.written]).toEqual([
          script.length,
          straight.run.disk.written,
        ]);
        expect(rewound.bytes.equals(straight.bytes)).toBe(true);
        expect(replay(rewound.bytes)).toEqual(straight.result);
      },
    ),
    { numRuns: 8 },
  );
});

test('a pass is in the past until it has caught up', () => {
  const run = new Run(SCRIPT);
  const inPastAfter = (steps: number) => (run.pass(steps), run.world.inPast);
  expect([8, 7, 6, 8, 9, 0].map(inPastAfter)).toEqual([false, true, true, false, false, true]);
});

test('a recording cut at any byte replays the start of the run', () => {
  const { bytes, result, startLength } = record(SCRIPT);
  const lengths = new Set<number>();
  fc.assert(
    fc.property(fc.integer({ min: startLength, max: bytes.length - 1 }), (cut) => {
      const { ending, serial } = replay(bytes.subarray(0, cut));
      expect(ending!.endOfRecording ?? ending!.kind === 'exit').toBe(true);
      expect(serial).toEqual(result.serial.slice(0, serial.length));
      lengths.add(serial.length);
    }),
    { numRuns: 40 },
  );
  expect(lengths.size).toBeGreaterThan(3);
  expect(() => replay(bytes.subarray(0, startLength - 1))).toThrow(
    'cut short before the run began',
  );
});

test('any changed byte is refused', () => {
  const { bytes } = record(SCRIPT);
  fc.assert(
    fc.property(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }), (at, flip) => {
      const changed = Buffer.from(bytes);
      changed[at] ^= flip;
      expect(() => decodeRecording(changed, 'it')).toThrow(
        /damaged at byte|not a DragonOS|in format/,
      );
    }),
    { numRuns: 500 },
  );
});

test.each<[RegExp, (hal: Hal) => Partial<Hal>]>([
  [/the clock is off by 10 ns/, (hal) => ({ lidt: (table) => (hal.cli(), hal.lidt(table)) })],
  [/wrote other data/, (hal) => ({ write32: (at, value) => hal.write32(at, value + 256) })],
  [
    /read sector 9,/,
    (hal) => ({ outb: (port, value) => hal.outb(port, port === 0x1f3 ? 9 : value) }),
  ],
  [/ended early/, (hal) => ({ stosb: () => hal.outb(0xf4, 0) })],
  [
    /ended in another way/,
    (hal) => ({ outb: (port, value) => hal.outb(port, port === 0xf4 ? 1 : value) }),
  ],
  [/RAM differs/, (hal) => ({ stosb: (at, _, count) => hal.stosb(at, 1, count) })],
])('a replay that goes another way says so: %s', (how, bug) => {
  const { ending } = replay(record(SCRIPT).bytes, (hal) => ({ ...hal, ...bug(hal) }));
  const { reason } = ending as Ending & { reason: string };
  expect(reason).toMatch(/^the replay diverged between [\d.]+ s and [\d.]+ s of the run/);
  expect(reason).toMatch(how);
});

test('the history ends when the disk in use passes its limit, or when the machine is changed', () => {
  const { run, file } = record(SCRIPT);
  run.log.noteSectorsTouched(256 * 2048);
  expect(run.log.journal).toBeDefined();
  run.log.noteSectorsTouched(256 * 2048 + 1);
  expect([run.log.journal, run.log.recording]).toEqual([undefined, true]);
  expect(run.log.lostBecause).toBe('the run has used over 256 MiB of its disk');
  run.log.abandon('it was changed');
  expect(run.warnings).toEqual([`the recording ${file} ends here: it was changed`]);
});
