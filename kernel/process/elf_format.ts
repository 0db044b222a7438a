/**
 * Decodes and checks the headers of an ELF executable (System V ABI, "Object Files" and "Program
 * Loading"). Every field comes from a file that may be damaged, so none is trusted.
 */
import type { VirtAddr } from '@dragonos/hal';
import { ENOEXEC, type Errno } from '../lib/errno';
import { offset, USER_END, USER_START, virt } from '../mm/address';
import { VM_EXEC, VM_READ, VM_WRITE } from '../mm/vma';

export const ELF_HEADER_SIZE = 64;
export const PROGRAM_HEADER_SIZE = 56;
const MAX_PROGRAM_HEADERS = 128;

const ELF_MAGIC = 0x464c_457f; // "\x7fELF"
const ELFCLASS64 = 2;
const ELFDATA2LSB = 1;
const EV_CURRENT = 1;
const ET_EXEC = 2;
const EM_X86_64 = 62;

const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const PT_INTERP = 3;
const PT_GNU_STACK = 0x6474_e551;

const PF_X = 1;
const PF_W = 2;
const PF_R = 4;

/** Offsets in the file header. */
const EHDR = {
  magic: 0,
  class: 4,
  data: 5,
  version: 6,
  type: 16,
  machine: 18,
  entry: 24,
  phoff: 32,
  phentsize: 54,
  phnum: 56,
} as const;

/** Offsets in a program header. */
const PHDR = { type: 0, flags: 4, offset: 8, vaddr: 16, filesz: 32, memsz: 40 } as const;

export interface ElfHeader {
  readonly entry: VirtAddr;
  /** Where in the file the program headers are. */
  readonly table_position: number;
  readonly table_size: number;
}

/** The memory [start, end): `file_size` bytes from `position` in the file, and then zeros. */
export interface Segment {
  readonly start: VirtAddr;
  readonly end: VirtAddr;
  readonly position: number;
  readonly file_size: number;
  readonly vm_flags: number;
}

/** Past 2 ** 53 the value is rounded, but it then fails the checks either way. */
function u64(view: DataView, at: number): number {
  return Number(view.getBigUint64(at, true));
}

export function elf_parse_header(header: DataView, file_size: number): ElfHeader | Errno {
  const is_ours =
    header.getUint32(EHDR.magic, true) === ELF_MAGIC &&
    header.getUint8(EHDR.class) === ELFCLASS64 &&
    header.getUint8(EHDR.data) === ELFDATA2LSB &&
    header.getUint8(EHDR.version) === EV_CURRENT &&
    header.getUint16(EHDR.type, true) === ET_EXEC &&
    header.getUint16(EHDR.machine, true) === EM_X86_64 &&
    header.getUint16(EHDR.phentsize, true) === PROGRAM_HEADER_SIZE;
  const count = header.getUint16(EHDR.phnum, true);
  const table_position = u64(header, EHDR.phoff);
  const table_size = count * PROGRAM_HEADER_SIZE;

  if (!is_ours || count === 0 || count > MAX_PROGRAM_HEADERS) return ENOEXEC;
  if (table_position + table_size > file_size) return ENOEXEC;
  return { entry: virt(u64(header, EHDR.entry)), table_position, table_size };
}

/** The segments to load, in order of address. They do not overlap, and one holds the entry. */
export function elf_parse_segments(
  header: ElfHeader,
  table: DataView,
  file_size: number,
): Segment[] | Errno {
  const segments: Segment[] = [];
  for (let at = 0; at < header.table_size; at += PROGRAM_HEADER_SIZE) {
    const type = table.getUint32(at + PHDR.type, true);
    // There is no dynamic linker.
    if (type === PT_DYNAMIC || type === PT_INTERP) return ENOEXEC;
    if (type !== PT_LOAD) continue;

    const segment = decode_segment(table, at);
    const memory_size = u64(table, at + PHDR.memsz);
    if (segment.file_size > memory_size) return ENOEXEC;
    if (memory_size === 0) continue;
    if (segment.start < USER_START || segment.end > USER_END) return ENOEXEC;
    if (segment.file_size > 0 && segment.position + segment.file_size > file_size) return ENOEXEC;
    segments.push(segment);
  }

  segments.sort((a, b) => a.start - b.start);
  const overlap = segments.some((segment, i) => i > 0 && segment.start < segments[i - 1].end);
  const has_entry = segments.some(
    ({ start, file_size, vm_flags }) =>
      vm_flags & VM_EXEC && header.entry >= start && header.entry < start + file_size,
  );
  return overlap || !has_entry ? ENOEXEC : segments;
}

/** A program may ask for a stack that can hold code, as gcc's nested functions need. */
export function elf_stack_flags(table: DataView): number {
  for (let at = 0; at < table.byteLength; at += PROGRAM_HEADER_SIZE) {
    if (table.getUint32(at + PHDR.type, true) !== PT_GNU_STACK) continue;
    return VM_READ | VM_WRITE | decode_segment(table, at).vm_flags;
  }
  return VM_READ | VM_WRITE;
}

function decode_segment(table: DataView, at: number): Segment {
  const flags = table.getUint32(at + PHDR.flags, true);
  const start = virt(u64(table, at + PHDR.vaddr));
  return {
    start,
    end: offset(start, u64(table, at + PHDR.memsz)),
    position: u64(table, at + PHDR.offset),
    file_size: u64(table, at + PHDR.filesz),
    vm_flags:
      (flags & PF_R ? VM_READ : 0) | (flags & PF_W ? VM_WRITE : 0) | (flags & PF_X ? VM_EXEC : 0),
  };
}
