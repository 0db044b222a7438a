/** Where to stop a program for a source line or for a function. */
import type { LineRow } from './dwarf/lines';
import type { ElfSymbol } from './elf';
import type { Program } from './program';

export interface LineAddresses {
  readonly line: number;
  readonly addresses: readonly number[];
}

/** The first line with code from `line` on: its first address in each function that has it. */
export function lineAddresses(
  program: Program,
  isFile: (file: string) => boolean,
  line: number,
): LineAddresses | undefined {
  const rows = program.rows().filter((r) => r.isStatement && r.line >= line && isFile(r.file));
  if (rows.length === 0) return undefined;
  const nearest = rows.reduce((least, row) => Math.min(least, row.line), Infinity);
  const firsts = new Map<unknown, number>();
  for (const { start } of rows.filter((row) => row.line === nearest)) {
    const symbol = program.symbolAt(start);
    const owner = program.callsAt(start)[0].blocks[0] ?? symbol;
    if (firsts.has(owner)) continue;
    firsts.set(owner, symbol?.start === start ? afterPrologue(program, symbol) : start);
  }
  const addresses = [...firsts.values()];
  const isOpeningLine = !rows.some((row) => row.line === nearest && row.start === addresses[0]);
  return { line: (isOpeningLine && program.rowAt(addresses[0])?.line) || nearest, addresses };
}

export function functionAddresses(program: Program, name: string): number[] {
  const symbols = program.symbols().filter((symbol) => symbol.name === name);
  return symbols.map((symbol) => afterPrologue(program, symbol));
}

/** Where the parameters have reached their homes. gcc does not mark it: it is the second row. */
export function afterPrologue(program: Program, { start, end }: ElfSymbol): number {
  const rows: LineRow[] = program.rows().filter((row) => row.start >= start && row.start < end);
  return (rows.find((row) => row.endsPrologue) ?? rows[1])?.start ?? start;
}
