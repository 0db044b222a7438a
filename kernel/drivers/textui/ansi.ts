/**
 * Turns a stream of text into changes to a window, obeying control characters and the ANSI escape
 * sequences of ECMA-48. A sequence that is not known here is swallowed, never shown.
 *
 *     TEXT ─ESC─► ESCAPE ─'['─► CONTROL_SEQUENCE   parameters, then a letter: ESC [ 2 ; 10 H
 *                        └']'─► COMMAND_STRING     up to BEL or ESC: a window title, say
 */
import { line_erase } from './line';
import { pen_create, pen_select_rendition, pen_style, type Colors, type Pen } from './pen';
import {
  window_backspace,
  window_erase_rows,
  window_erase_scrollback,
  window_line,
  window_move,
  window_newline,
  window_put,
  window_tab,
  type TextWindow,
} from './window';

const ESC = '\x1b';
const BEL = '\x07';
const DEL = '\x7f';
const MAX_PARAMETER_LENGTH = 64;
const CURSOR_MODE = '?25';

const ERASE_TO_END = 0;
const ERASE_TO_START = 1;
const ERASE_ALL = 2;
const ERASE_SCROLLBACK = 3;

enum AnsiState {
  TEXT,
  ESCAPE,
  CONTROL_SEQUENCE,
  COMMAND_STRING,
}

/** What one writer's text leaves behind for its next. */
export interface AnsiStream {
  readonly window: TextWindow;
  state: AnsiState;
  parameters: string;
  pen: Pen;
  saved_cursor: { row: number; column: number };
}

export function ansi_stream_create(window: TextWindow): AnsiStream {
  const saved_cursor = { row: 0, column: 0 };
  return { window, state: AnsiState.TEXT, parameters: '', pen: pen_create(), saved_cursor };
}

/** `colors` hold wherever no escape sequence has chosen others. */
export function ansi_write(stream: AnsiStream, text: string, colors: Colors): void {
  let style = pen_style(stream.pen, colors);
  for (const character of text) {
    if (character < ' ' || character === DEL) {
      control_character(stream, character);
    } else if (stream.state === AnsiState.TEXT) {
      window_put(stream.window, character.codePointAt(0) ?? 0, style);
    } else if (stream.state !== AnsiState.COMMAND_STRING) {
      if (stream.state === AnsiState.ESCAPE) escape(stream, character);
      else control_sequence(stream, character, colors);
      style = pen_style(stream.pen, colors);
    }
  }
}

function control_character(stream: AnsiStream, character: string): void {
  const { window } = stream;
  if (character === '\n') window_newline(window);
  else if (character === '\r') window.column = 0;
  else if (character === '\b') window_backspace(window);
  else if (character === '\t') window_tab(window);

  // Ending a sequence at a newline keeps a binary file from swallowing the prompt after it.
  if (character === ESC) stream.state = AnsiState.ESCAPE;
  else if (character === '\n' || character === BEL) stream.state = AnsiState.TEXT;
}

function escape(stream: AnsiStream, character: string): void {
  // An intermediate character, as in `ESC ( B`, has another after it.
  if (character < '0') return;
  stream.state = AnsiState.TEXT;
  stream.parameters = '';
  if (character === '[') stream.state = AnsiState.CONTROL_SEQUENCE;
  else if (character === ']') stream.state = AnsiState.COMMAND_STRING;
  else if (character === '7') save_cursor(stream);
  else if (character === '8') restore_cursor(stream);
  else if (character === 'c') reset(stream);
}

function control_sequence(stream: AnsiStream, character: string, colors: Colors): void {
  if (character < '@') {
    if (stream.parameters.length < MAX_PARAMETER_LENGTH) stream.parameters += character;
    return;
  }
  stream.state = AnsiState.TEXT;
  if (stream.parameters === CURSOR_MODE && (character === 'h' || character === 'l')) {
    stream.window.cursor_visible = character === 'h';
  } else if (/^[\d;]*$/.test(stream.parameters)) {
    // An omitted parameter reads as 0.
    const parameters = stream.parameters.split(';').map(Number);
    run_command(stream, character, parameters, pen_style(stream.pen, colors).background);
  }
}

function run_command(
  stream: AnsiStream,
  command: string,
  parameters: number[],
  background: number,
): void {
  const { window } = stream;
  const { row } = window;
  const column = Math.min(window.column, window.columns - 1);
  // Distances and positions count from 1.
  const n = parameters[0] || 1;
  switch (command) {
    case 'A':
      return window_move(window, row - n, column);
    case 'B':
      return window_move(window, row + n, column);
    case 'C':
      return window_move(window, row, column + n);
    case 'D':
      return window_move(window, row, column - n);
    case 'E':
      return window_move(window, row + n, 0);
    case 'F':
      return window_move(window, row - n, 0);
    case 'G':
      return window_move(window, row, n - 1);
    case 'd':
      return window_move(window, n - 1, column);
    case 'H':
    case 'f':
      return window_move(window, n - 1, (parameters[1] || 1) - 1);
    case 'J':
      return erase_in_display(window, parameters[0], background);
    case 'K':
      return erase_in_line(window, parameters[0], background);
    case 'm':
      return pen_select_rendition(stream.pen, parameters);
    case 's':
      return save_cursor(stream);
    case 'u':
      return restore_cursor(stream);
  }
}

function erase_in_line(window: TextWindow, part: number, background: number): void {
  if (part > ERASE_ALL) return;
  const { column, columns } = window;
  const start = part === ERASE_TO_END ? column : 0;
  const end = part === ERASE_TO_START ? Math.min(column + 1, columns) : columns;
  line_erase(window_line(window, window.row), start, end, background);
}

function erase_in_display(window: TextWindow, part: number, background: number): void {
  if (part === ERASE_SCROLLBACK) window_erase_scrollback(window);
  if (part > ERASE_ALL) return;
  erase_in_line(window, part, background);
  if (part !== ERASE_TO_END) window_erase_rows(window, 0, window.row, background);
  if (part !== ERASE_TO_START) window_erase_rows(window, window.row + 1, window.rows, background);
}

function save_cursor(stream: AnsiStream): void {
  stream.saved_cursor = { row: stream.window.row, column: stream.window.column };
}

function restore_cursor(stream: AnsiStream): void {
  Object.assign(stream.window, stream.saved_cursor);
}

function reset(stream: AnsiStream): void {
  const { window } = stream;
  stream.pen = pen_create();
  window.cursor_visible = true;
  window_erase_rows(window, 0, window.rows, 0);
  window_move(window, 0, 0);
}
