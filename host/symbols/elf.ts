/** The parts of an ELF64 file that a debugger needs: code segments, sections and symbols. */
import { inflateSync } from 'node:zlib';
import { DamagedFile, orElse, Reader } from './reader';

export interface AddressRange {
  readonly start: number;
  readonly end: number;
}

export interface Section {
  readonly address: number;
  readonly data: Uint8Array;
}

export interface ElfSymbol extends AddressRange {
  readonly name: string;
}

interface SectionHeader {
  readonly nameOffset: number;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

const ELF_MAGIC = 0x464c457f;
const ELFCLASS64 = 2;
const E_ENTRY = 24;
const PT_LOAD = 1;
const PF_X = 1;
const SHT_SYMTAB = 2;
const SHF_COMPRESSED = 0x800;
const COMPRESSION_HEADER_SIZE = 24;
const MAX_SECTION_SIZE = 256 * 1024 * 1024;
const STT_NOTYPE = 0;
const STT_FUNC = 2;

export const NO_SECTION: Section = { address: 0, data: new Uint8Array(0) };

export function contains(range: AddressRange, address: number): boolean {
  return address >= range.start && address < range.end;
}

export class ElfFile {
  readonly entry: number;
  private readonly code: readonly (AddressRange & { readonly offset: number })[];
  private readonly headers: readonly SectionHeader[];
  private readonly namesIndex: number;

  constructor(private readonly bytes: Uint8Array) {
    const header = new Reader(bytes);
    if (header.uint(4) !== ELF_MAGIC || header.u8() !== ELFCLASS64) {
      throw new DamagedFile('it is not a 64-bit ELF file');
    }
    header.position = E_ENTRY;
    const [entry, phoff, shoff, , , phentsize, phnum, shentsize, shnum, shstrndx] = [
      8, 8, 8, 4, 2, 2, 2, 2, 2, 2,
    ].map((size) => header.uint(size));
    this.entry = entry;
    this.namesIndex = shstrndx;
    this.code = this.table(phoff, phentsize, phnum, [4, 4, 8, 8, 8, 8, 8])
      .filter(([type, flags]) => type === PT_LOAD && flags & PF_X)
      .map(([, , offset, start, , , size]) => ({ start, end: start + size, offset }));
    this.headers = orElse([], () => this.table(shoff, shentsize, shnum, [4, 4, 8, 8, 8, 8, 4])).map(
      ([nameOffset, type, flags, address, offset, size, link]) => {
        return { nameOffset, type, flags, address, offset, size, link };
      },
    );
  }

  isCode(address: number): boolean {
    return this.code.some((range) => contains(range, address));
  }

  /** Up to `length` bytes of code, as they will be loaded at `address`. */
  codeAt(address: number, length: number): Uint8Array | undefined {
    const segment = this.code.find((range) => contains(range, address));
    if (!segment) return undefined;
    const from = segment.offset + address - segment.start;
    return this.bytes.subarray(from, from + Math.min(length, segment.end - address));
  }

  /** An absent or damaged section is empty. */
  section(name: string): Section {
    return orElse(NO_SECTION, () => {
      const names = this.contents(this.headers[this.namesIndex]);
      const header = this.headers.find((h) => new Reader(names, h.nameOffset).string() === name);
      return header ? { address: header.address, data: this.contents(header) } : NO_SECTION;
    });
  }

  /** Functions and assembly labels, by address. One without a size runs up to the next. */
  codeSymbols(): ElfSymbol[] {
    const table = this.headers.find((header) => header.type === SHT_SYMTAB);
    if (!table) return [];
    const names = this.contents(this.headers[table.link]);
    const symbols: ElfSymbol[] = [];
    for (const reader = new Reader(this.contents(table)); !reader.done;) {
      const [nameOffset, info, , , start, size] = [4, 1, 1, 2, 8, 8].map((n) => reader.uint(n));
      const type = info & 0xf;
      if (nameOffset === 0 || (type !== STT_FUNC && type !== STT_NOTYPE)) continue;
      if (!this.isCode(start)) continue;
      symbols.push({ name: new Reader(names, nameOffset).string(), start, end: start + size });
    }
    symbols.sort((a, b) => a.start - b.start || a.end - b.end);
    return symbols.map((symbol, i) =>
      symbol.end > symbol.start ? symbol : { ...symbol, end: symbols[i + 1]?.start ?? Infinity },
    );
  }

  private table(offset: number, stride: number, count: number, fields: number[]): number[][] {
    return Array.from({ length: count }, (_, i) => {
      const reader = new Reader(this.bytes, offset + i * stride);
      return fields.map((size) => reader.uint(size));
    });
  }

  private contents(header: SectionHeader | undefined): Uint8Array {
    if (!header) throw new DamagedFile('a section is missing');
    const data = new Reader(this.bytes, header.offset).bytes(header.size);
    if (!(header.flags & SHF_COMPRESSED)) return data;
    try {
      const stream = data.subarray(COMPRESSION_HEADER_SIZE);
      return inflateSync(stream, { maxOutputLength: MAX_SECTION_SIZE });
    } catch {
      throw new DamagedFile('a section is compressed, but not with zlib');
    }
  }
}
