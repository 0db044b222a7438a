import { expect, test } from 'vitest';
import { readScreen } from '../../extension/screen/reading';

const read = (row: number, ...cells: string[][]) =>
  readScreen({ cell_width: 10, cell_height: 20, lines: [{ row, cells }] });

test('a frame that wraps gets a box on each row', () => {
  const { links, text } = read(3, [...' at f (kern'], [...'el/a.ts:4:2'], [...')']);
  expect(text).toBe(' at f (kernel/a.ts:4:2)');
  expect(links).toEqual([
    {
      file: 'kernel/a.ts',
      line: 4,
      column: 2,
      boxes: [
        { x: 70, y: 60, width: 40, height: 20 },
        { x: 0, y: 80, width: 110, height: 20 },
      ],
    },
  ]);
});

test('wide characters count as two cells, before the link and in it', () => {
  const { links } = read(0, [...'at ', '😀', '', ...' (', '龙', '', ...'.c:7)']);
  expect(links).toEqual([
    { file: '龙.c', line: 7, column: 1, boxes: [{ x: 70, y: 0, width: 60, height: 20 }] },
  ]);
});

test('other text has no links', () => {
  expect(read(0, [...'$ cat a.ts:4:2']).links).toEqual([]);
});
