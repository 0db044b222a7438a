import fc from 'fast-check';
import { expect, test } from 'vitest';
import { plant, newProject } from '../support/boot';
import { ask, cellShows, chord, drive, HEIGHT, WIDTH, type Rig } from './rig';

const CLEAR = 'print ^[H^[2J^[?25l';

const rowsOf = (rig: Rig) =>
  rig.inspect.console_screen().lines.flatMap((line) => line.cells.map((row) => row.join('')));

/** The rows in which the pixels are not the window's text, drawn white on black with no cursor. */
function wrongRows(rig: Rig) {
  const pixels = rig.pixels();
  const rows = [...rowsOf(rig).entries()];
  expect(rows).toHaveLength(28);
  expect(pixels.subarray(28 * 32 * WIDTH).every((pixel) => pixel === 0)).toBe(true);
  return rows.filter(
    ([row, text]) =>
      ![...text.padEnd(90)].every((character, column) =>
        cellShows(pixels, [row, column], character),
      ),
  );
}

test('what was printed before the screen existed is on it, and COM1 has the same text', () =>
  drive(function* (rig) {
    const log = rig.output();
    expect(log).toMatch(/^DragonOS /);
    expect(log).not.toMatch(/[\r\x1b]/); // eslint-disable-line no-control-regex
    expect(rig.inspect.console_text()).toBe(log.trimEnd());
    expect(cellShows(rig.pixels(), [0, 0], 'D', { ink: 0xff8000 })).toBe(true);
  }));

test('the cursor is a bar under an empty cell', () =>
  drive(function* (rig) {
    yield* ask(rig, 'print ^[2J^[2;3H');
    const lit = rig.pixels().reduce<number[]>((all, pixel, at) => (pixel ? [...all, at] : all), []);
    expect([lit.length, lit[0], lit.at(-1)]).toEqual([32, 62 * WIDTH + 32, 63 * WIDTH + 47]);
  }));

test('put_string has colours and an erasing backspace, and Chinese takes two cells', () =>
  drive(function* (rig) {
    yield* ask(rig, CLEAR);
    expect(yield* ask(rig, `put 龙%sxy<<! ${0x123456} ${0x654321}`)).toBe('龙%sxy\b \b\b \b!');
    const colors = { ink: 0x123456, paper: 0x654321 };
    expect(rowsOf(rig)[1]).toBe('龙%s! ');
    expect(cellShows(rig.pixels(), [1, 0], '龙', { ...colors, width: 2 })).toBe(true);
    expect(cellShows(rig.pixels(), [1, 4], '!', colors)).toBe(true);
    expect(cellShows(rig.pixels(), [1, 4], 'x', colors)).toBe(false);
  }));

test('the pixels match the text after any mix of trickles, floods and paging', () =>
  drive(function* (rig) {
    yield* ask(rig, 'print ^[2J^[3J^[?25l');
    const step = fc.oneof(
      fc.oneof(fc.nat(40), fc.nat(3000)).map((lines) => `count ${lines}\n`),
      fc.constantFrom(chord('ShiftLeft', 'PageUp'), chord('ShiftLeft', 'PageDown')),
    );
    for (const input of fc.sample(step, 25)) {
      yield input;
      expect(wrongRows(rig)).toEqual([]);
    }
  }));

test('Shift+PageUp shows the scrollback until a key is typed; Alt+F2 shows the kernel log', () =>
  drive(function* (rig) {
    yield* ask(rig, 'count 100');
    expect(rowsOf(rig)[0]).toBe('line 74');
    yield chord('ShiftLeft', 'PageUp');
    expect(rowsOf(rig)[0]).toBe('line 60');
    yield 'x\x7f';
    expect(rowsOf(rig)[0]).toBe('line 74');

    yield chord('AltLeft', 'F2');
    expect(rig.inspect.console_text()).toMatch(/^DragonOS /);
    expect(rig.inspect.console_text()).not.toContain('line 100');
    yield chord('AltLeft', 'F1');
    expect(rowsOf(rig)[0]).toBe('line 74');
  }));

test('a wrapped line is one line, even when its start has scrolled off', () =>
  drive(function* (rig) {
    const long = 'w'.repeat(150);
    yield* ask(rig, `print ${long}|`);
    expect(rig.inspect.console_text().split('\n').at(-1)).toBe(long);
    yield* ask(rig, 'count 25');
    const [first] = rig.inspect.console_screen().lines;
    expect([first.row, first.cells.map((row) => row.length)]).toEqual([-1, [90, 60]]);
  }));

test('fb0 has the screen while it is open, and the console comes back up to date', () =>
  drive(function* (rig) {
    yield* ask(rig, CLEAR);
    yield* ask(rig, 'open /dev/char/fb0 2');
    expect(yield* ask(rig, `paint 3 ${0xabcdef}`)).toBe('1440 900 5760 32\n');
    const lit = rig.pixels().findIndex((pixel) => pixel !== 0);
    expect([lit, rig.pixels()[lit]]).toEqual([WIDTH * HEIGHT - 1, 0xabcdef]);
    expect(rig.inspect.console_screen().lines).toEqual([]);

    yield* ask(rig, `seek 3 ${4 * (WIDTH * HEIGHT - 1)}`);
    expect(yield* ask(rig, 'read 3 99')).toBe('<efcdab00>\n');
    yield* ask(rig, 'seek 3 4');
    yield* ask(rig, 'write 3 4');
    expect(rig.pixels()[1]).toBe(0xabcdef);

    yield* ask(rig, 'close 3');
    yield* ask(rig, `scribble ${4 * WIDTH * HEIGHT}`);
    expect(rowsOf(rig)).toContain('close 3');
    expect(wrongRows(rig)).toEqual([]);
  }));

test('a panic inside textui, while a program draws, is still shown on the screen', async () => {
  const cwd = newProject();
  const file = 'kernel/drivers/textui/ansi.ts';
  const line = plant(cwd, file, 'let style =', "if (text === '!') throw new Error('bang');\n$&");
  const { outcome, rig } = await drive(
    function* () {
      yield 'open /dev/char/fb0 2\n!';
    },
    { cwd, kernel: 'kernel' },
  );
  expect(outcome.kind).toBe('panic');
  expect(rig.output()).toContain(`at ansi_write (${file}:${line}:`);
  const row = rowsOf(rig).findIndex((text) => text.includes('at ansi_write'));
  const column = rowsOf(rig)[row].indexOf('ansi_write');
  const cell = rig.pixels().subarray(row * 32 * WIDTH, (row + 1) * 32 * WIDTH);
  expect(cell.filter((pixel, at) => pixel && (at % WIDTH) >> 4 === column)).not.toHaveLength(0);
});

test('with no font, the console is COM1 alone', () =>
  drive(
    function* (rig) {
      expect(rig.output()).toContain('no font');
      expect(yield* ask(rig, 'print still_here')).toBe('still here');
    },
    {},
    { modules: [] },
  ));
