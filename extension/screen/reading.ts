/** Reads the console's cells: the text on the screen, and where its traceback frames stand. */
import type { Box, ConsoleScreen, SourceLink } from '../../protocol/screen';
import { findFrame } from '../traceback';

type Line = ConsoleScreen['lines'][number];

export interface Reading {
  readonly text: string;
  readonly links: SourceLink[];
}

export function readScreen(screen: ConsoleScreen): Reading {
  const texts = screen.lines.map((line) => line.cells.flat().join(''));
  const links = screen.lines.flatMap((line, index) => {
    const frame = findFrame(texts[index]);
    if (!frame) return [];
    const boxes = boxesOf(screen, line, frame.start, frame.start + frame.length);
    return [{ file: frame.file, line: frame.line, column: frame.column, boxes }];
  });
  return { text: texts.join('\n').trimEnd(), links };
}

/** Where a line shows its text from index `start` up to `end`. */
function boxesOf(screen: ConsoleScreen, line: Line, start: number, end: number): Box[] {
  const boxes: Box[] = [];
  let index = 0;
  let inside = false;
  line.cells.forEach((cells, rowInLine) => {
    const columns: number[] = [];
    cells.forEach((cell, column) => {
      // The right half of a wide character has no text, and goes with the left.
      if (cell !== '') inside = index >= start && index < end;
      if (inside) columns.push(column);
      index += cell.length;
    });
    if (columns.length === 0) return;
    boxes.push({
      x: columns[0] * screen.cell_width,
      y: (line.row + rowInLine) * screen.cell_height,
      width: columns.length * screen.cell_width,
      height: screen.cell_height,
    });
  });
  return boxes;
}
