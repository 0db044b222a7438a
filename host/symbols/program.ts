/** Everything that an ELF file says about its own code. Each part is read when first wanted. */
import { CallFrameInfo, type FrameRules } from './dwarf/cfi';
import { Attribute, Tag } from './dwarf/constants';
import { DebugSections } from './dwarf/forms';
import { readLineTable, type LineRow, type LineTable, type SourceLine } from './dwarf/lines';
import { covers, rangesOf } from './dwarf/ranges';
import { readUnits, type Entry, type Unit } from './dwarf/units';
import { contains, ElfFile, type AddressRange, type ElfSymbol } from './elf';
import { orElse } from './reader';

/** One source-level call. Inlining puts several at one address. */
export interface Call {
  readonly name: string;
  readonly source?: SourceLine;
  /** The function's entry, then the blocks around the address, outermost first. */
  readonly blocks: readonly Entry[];
  /** The function that really has a stack frame here. */
  readonly subprogram?: Entry;
}

function lazy<T>(fallback: T, read: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= orElse(fallback, read));
}

/** `sorted` is by start. */
function rangeAt<T extends AddressRange>(sorted: readonly T[], address: number): T | undefined {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle].start <= address) low = middle + 1;
    else high = middle;
  }
  return low > 0 && contains(sorted[low - 1], address) ? sorted[low - 1] : undefined;
}

export class Program {
  readonly elf: ElfFile;
  readonly symbols = lazy([], () => this.elf.codeSymbols());
  readonly units = lazy([], () => readUnits(new DebugSections(this.elf)));
  /** By address. The linker leaves the rows of discarded functions behind, outside the code. */
  readonly rows = lazy([], () =>
    this.units()
      .flatMap((unit) => this.lineTable(unit).rows)
      .filter((row) => this.elf.isCode(row.start))
      .sort((a, b) => a.start - b.start),
  );
  private readonly cfi = lazy(undefined, () => new CallFrameInfo(this.elf));
  private readonly lineTables = new Map<Unit, LineTable>();

  /** Throws `DamagedFile` if this is no ELF file at all. */
  constructor(bytes: Uint8Array) {
    this.elf = new ElfFile(bytes);
  }

  symbolAt(address: number): ElfSymbol | undefined {
    return rangeAt(this.symbols(), address);
  }

  rowAt(address: number): LineRow | undefined {
    return rangeAt(this.rows(), address);
  }

  frameRulesAt(address: number): FrameRules | undefined {
    return orElse(undefined, () => this.cfi()?.rulesAt(address));
  }

  /** Innermost first; never empty. */
  callsAt(address: number): Call[] {
    const row = this.rowAt(address);
    const source = row?.line ? row : undefined;
    const calls = orElse([], () => this.describedCalls(address, source));
    if (calls.length > 0) return calls;
    return [{ name: this.symbolAt(address)?.name ?? '??', source, blocks: [] }];
  }

  private describedCalls(address: number, innermost: SourceLine | undefined): Call[] {
    const unit = this.units().find(({ root }) => covers(root, address));
    if (!unit || !this.elf.isCode(address)) return [];
    const subprogram = unit.topLevel.find((e) => e.tag === Tag.subprogram && covers(e, address));
    const groups: Entry[][] = [];
    for (let block = subprogram; block; block = innerBlock(block, address)) {
      if (block.tag === Tag.lexicalBlock) groups[0].push(block);
      else groups.unshift([block]);
    }
    return groups.map((blocks, i) => ({
      name: blocks[0].name ?? '??',
      source: i === 0 ? innermost : this.callSite(groups[i - 1][0]),
      blocks,
      subprogram,
    }));
  }

  private callSite(inlined: Entry): SourceLine {
    return {
      file: this.lineTable(inlined.unit).files[inlined.number(Attribute.callFile) ?? 0] ?? '',
      line: inlined.number(Attribute.callLine) ?? 0,
      column: inlined.number(Attribute.callColumn) ?? 0,
    };
  }

  private lineTable(unit: Unit): LineTable {
    let table = this.lineTables.get(unit);
    table ??= orElse({ files: [], rows: [] }, () => readLineTable(unit));
    this.lineTables.set(unit, table);
    return table;
  }
}

function innerBlock(parent: Entry, address: number): Entry | undefined {
  for (const child of parent.children) {
    if (child.tag !== Tag.lexicalBlock && child.tag !== Tag.inlinedSubroutine) continue;
    // gcc leaves a block without code of its own around some inlined calls.
    if (rangesOf(child).length === 0 ? innerBlock(child, address) : covers(child, address)) {
      return child;
    }
  }
  return undefined;
}
