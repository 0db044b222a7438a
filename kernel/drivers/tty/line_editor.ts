/**
 * The tty's canonical mode: input is gathered into a line, which can be corrected until Enter.
 *
 *     Backspace   erases a character, however many bytes and cells it has
 *     Ctrl+W      erases a word
 *     Ctrl+U      erases the line
 *     Ctrl+D      hands the line over as it is; an empty one reads as the end of the file
 */
import { utf8_decode } from '../../lib/utf8';
import { character_width } from '../textui/width';
import { TAB_STOP } from '../textui/window';
import { RUB_OUT } from './output';

/** In bytes, with the newline. What is typed past it is refused with a bell. */
export const MAX_LINE_LENGTH = 4096;

const CTRL_D = 0x04;
const BELL = 0x07;
const CTRL_H = 0x08;
const TAB = 0x09;
const NEWLINE = 0x0a;
const CTRL_U = 0x15;
const CTRL_W = 0x17;
const SPACE = 0x20;
const CARET = 0x5e;
const DELETE = 0x7f;
/** Flipping this bit gives a control character's letter: 3 shows as ^C. */
const CONTROL_BIT = 0x40;

export interface EditedLine {
  bytes: number[];
  /** Enter or Ctrl+D has ended it. */
  complete: boolean;
}

/** Applies one typed byte to an incomplete line. Returns the bytes that show its effect. */
export function line_edit(line: EditedLine, byte: number): number[] {
  switch (byte) {
    case DELETE:
    case CTRL_H:
      return erase_character(line);
    case CTRL_W:
      return [
        ...erase_while(line, (last) => last === SPACE),
        ...erase_while(line, (last) => last !== SPACE),
      ];
    case CTRL_U:
      return erase_while(line, () => true);
    case CTRL_D:
      line.complete = true;
      return [];
    case NEWLINE:
      line.complete = true;
      break;
    default:
      if (line.bytes.length >= MAX_LINE_LENGTH - 1) return [BELL];
  }
  line.bytes.push(byte);
  return echo_of(byte);
}

/** How a typed byte is shown. A tab is always the same number of spaces, so that it can be erased. */
export function echo_of(byte: number): number[] {
  if (byte === TAB) return new Array<number>(TAB_STOP).fill(SPACE);
  const is_control = (byte < SPACE && byte !== NEWLINE) || byte === DELETE;
  return is_control ? [CARET, byte ^ CONTROL_BIT] : [byte];
}

function erase_while(line: EditedLine, test: (last: number) => boolean): number[] {
  const echo: number[] = [];
  while (line.bytes.length > 0 && test(line.bytes[line.bytes.length - 1])) {
    echo.push(...erase_character(line));
  }
  return echo;
}

function erase_character(line: EditedLine): number[] {
  if (line.bytes.length === 0) return [];
  let start = line.bytes.length - 1;
  while (start > 0 && is_utf8_continuation(line.bytes[start])) start--;
  const shown = utf8_decode(Uint8Array.from(line.bytes.splice(start).flatMap(echo_of)));
  return [...shown].flatMap((character) =>
    Array.from({ length: character_width(character.codePointAt(0) ?? 0) }, () => RUB_OUT).flat(),
  );
}

function is_utf8_continuation(byte: number): boolean {
  return byte >> 6 === 0b10;
}
