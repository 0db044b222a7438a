import { expect, test } from 'vitest';
import { EAGAIN, EINVAL, ENOTTY } from '../../kernel/lib/errno';
import type { InputEvent } from '../../machine/types';
import { ask, chord, drive, type Rig } from './rig';

const O_NONBLOCK = 0o4000;
const hex = (text: string) => `<${Buffer.from(text).toString('hex')}>\n`;
const serial = (text: string): InputEvent[] => [{ kind: 'serial', bytes: [...Buffer.from(text)] }];

/** Has the probe read once, and gives the echo of `input` and then the bytes that it got. */
function* typed(rig: Rig, command: string, ...input: (string | InputEvent[])[]) {
  yield* ask(rig, command);
  yield* input;
  return rig.output();
}

test.each(['ps2', 'usb'] as const)('every key of the %s keyboard types its own text', (keyboard) =>
  drive(
    function* (rig) {
      const printable = String.fromCharCode(...Array.from({ length: 95 }, (_, n) => 32 + n));
      const all = `${printable}\t\n\x7f\x01\x1a\x1b[A\x1b[B\x1b[C\x1b[D\x1b[H\x1b[F\x1b[3~\x1b`;
      expect(yield* typed(rig, `raw ${all.length}`, all)).toBe(hex(all));

      const caps = chord('CapsLock');
      const keys = [
        caps,
        'aA1',
        caps,
        chord('Pause'),
        chord('Numpad7'),
        chord('ShiftRight', 'KeyB'),
      ];
      expect(yield* typed(rig, 'raw 5', ...keys)).toBe(hex('Aa17B'));
    },
    { keyboard },
  ),
);

test('a line can be corrected before it is read', () =>
  drive(function* (rig) {
    const rub = '\b \b';
    const read = 'read 0 100';
    expect(yield* typed(rig, read, 'ab\x7fc\n')).toBe(`ab${rub}c\n${hex('ac\n')}`);
    expect(yield* typed(rig, read, 'é龙\x7f\x7f\x7fx\n')).toBe(
      `é龙${rub.repeat(3)}x\n${hex('x\n')}`,
    );
    expect(yield* typed(rig, read, '\x01\x7f\n')).toBe(`^A${rub.repeat(2)}\n${hex('\n')}`);
    expect(yield* typed(rig, read, 'one two \x17x\n')).toContain(hex('one x\n'));
    expect(yield* typed(rig, read, 'one two\x15x\n')).toContain(hex('x\n'));
    expect(yield* typed(rig, read, 'part\x04')).toBe(`part${hex('part')}`);
    expect(yield* typed(rig, read, '\x04')).toBe(hex(''));

    const long = yield* typed(rig, 'read 0 9000', serial('x'.repeat(4097)), '\n');
    expect(long).toBe(`${'x'.repeat(4095)}\x07\x07\n${hex(`${'x'.repeat(4095)}\n`)}`);
  }));

test('what is typed ahead gets the mode of its reader, and COM1 types too', () =>
  drive(function* (rig) {
    rig.output();
    yield serial('raw 3\r\na\x7f\x04read 0 9\rb\x7fc\r');
    expect(rig.output()).toBe(`raw 3\n${hex('a\x7f\x04')}read 0 9\nb\b \bc\n${hex('c\n')}`);

    expect(yield* ask(rig, 'ioctl 0 1')).toBe('3\n');
    expect(yield* ask(rig, 'ioctl 0 3')).toBe(`${(28 << 16) | 90}\n`);
    expect(yield* ask(rig, 'ioctl 0 2 4')).toBe(`errno ${-EINVAL}\n`);
    expect(yield* ask(rig, 'ioctl 0 99')).toBe(`errno ${-ENOTTY}\n`);
  }));

test('Ctrl+C ends the foreground and drops its input; with no foreground it is a byte', () =>
  drive(function* (rig) {
    expect(yield* typed(rig, 'wait', 'time\n', '\x03')).toBe('^C\n130\n');
    expect(yield* typed(rig, 'wait', serial('\x03'))).toBe('^C\n130\n');
    expect(yield* typed(rig, 'raw 1', '\x03')).toBe(hex('\x03'));
  }));

test('while ps2.kb0 is open it gets the scan codes, and the tty nothing', () =>
  drive(function* (rig) {
    yield serial('open /dev/char/ps2.kb0\n');
    rig.output();
    yield 'A\x1b[A';
    expect(rig.output()).toBe('');
    yield serial('read 3 99\nclose 3\n');
    expect(rig.output()).toBe('read 3 99\n<2a1e9eaae048e0c8>\nclose 3\n0\n');
    expect(yield* ask(rig, 'print back')).toBe('back');
  }));

test('the kernel tells who wants the next key', () =>
  drive(function* (rig) {
    expect(rig.inspect.keyboard_demand()).toBe('sleeper');
    yield serial(`open /dev/char/ps2.kb0 ${O_NONBLOCK}\n`);
    expect(rig.inspect.keyboard_demand()).toBeNull();
    yield serial('read 3 1\n');
    expect(rig.inspect.keyboard_demand()).toBe('poller');
    yield 'a';
    expect(rig.inspect.keyboard_demand()).toBeNull();
  }));

test('the mouse gives whole packets, from when it is opened', () =>
  drive(function* (rig) {
    yield [{ kind: 'mouse', dx: 9, dy: 9, buttons: 0 }];
    expect(yield* ask(rig, `open /dev/char/ps2.mouse0 ${O_NONBLOCK}`)).toBe('3\n');
    expect(yield* ask(rig, 'read 3 99')).toBe(`errno ${-EAGAIN}\n`);
    yield [{ kind: 'mouse', dx: 5, dy: -7, buttons: 1 }];
    yield [{ kind: 'mouse', dx: -2, dy: 3, buttons: 2 }];
    expect(yield* ask(rig, 'read 3 99')).toBe('<0905073afefd>\n');
  }));

test('uart0 takes COM1 from the console while it is open', () =>
  drive(function* (rig) {
    yield* ask(rig, 'open /dev/char/uart0 2');
    yield serial('hi\r');
    expect(yield* ask(rig, 'read 3 99')).toBe(hex('hi\r'));
    expect(yield* ask(rig, 'write 3 2')).toBe('hi2\n');
    expect(rig.inspect.console_text()).not.toContain('hi2');
  }));
