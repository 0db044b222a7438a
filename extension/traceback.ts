/** Finds the source of a traceback's frame. The text comes from the guest, so it is not trusted. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import { isInside } from '../host/paths';

export interface FrameText {
  /** Where `file:line:column` stands in the text. */
  readonly start: number;
  readonly length: number;
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** `at sys_open (kernel/fs/open.ts:42:7)`. A C frame may lack the column. */
const FRAME = /^(\s*at [^(]*\()((.+?):(\d+)(?::(\d+))?)\)/;

export function findFrame(text: string): FrameText | undefined {
  const match = FRAME.exec(text);
  if (!match) return undefined;
  const [, before, place, file, line, column = '1'] = match;
  return {
    start: before.length,
    length: place.length,
    file,
    line: Number(line),
    column: Number(column),
  };
}

/** The file that `file` names in the first root that has it. Nothing outside the roots is found. */
export function resolveSource(roots: readonly string[], file: string): string | undefined {
  for (const root of roots) {
    const candidate = path.resolve(root, file);
    if (isInside(root, candidate) && fs.existsSync(candidate) && fs.statSync(candidate).isFile()) {
      return candidate;
    }
  }
  return undefined;
}
