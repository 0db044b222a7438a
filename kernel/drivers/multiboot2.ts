/**
 * What the boot loader tells the kernel (Multiboot2 Specification 2.0, section 3.6).
 *
 * The information block is a size, a reserved word, and then tags. Each tag starts on an 8-byte
 * boundary with its type and its size; type 0 ends the list. The block is copied at once, while the
 * firmware's identity map holds, so it stays readable after the kernel loads its own page tables.
 */
import { read32, read_bytes, type PhysAddr } from '@dragonos/hal';
import { panic } from '../debug/panic';
import { utf8_decode } from '../lib/utf8';
import { align_up, phys, virt } from '../mm/address';

const MULTIBOOT2_BOOTLOADER_MAGIC = 0x36d76289;
const HEADER_SIZE = 8;
const TAG_ALIGNMENT = 8;

export enum Multiboot2TagType {
  END = 0,
  COMMAND_LINE = 1,
  MODULE = 3,
  MEMORY_MAP = 6,
  FRAMEBUFFER = 8,
  ACPI_OLD = 14,
  ACPI_NEW = 15,
}

export enum Multiboot2MemoryType {
  AVAILABLE = 1,
  RESERVED = 2,
  ACPI_RECLAIMABLE = 3,
  ACPI_NVS = 4,
  DEFECTIVE = 5,
}

export interface Multiboot2Tag {
  readonly type: Multiboot2TagType;
  /** What follows the tag's type and size. */
  readonly data: DataView;
}

export interface Multiboot2MemoryRegion {
  readonly base: PhysAddr;
  readonly length: number;
  readonly type: Multiboot2MemoryType;
}

/** A file that the loader left in RAM. The memory map calls its pages available. */
export interface Multiboot2Module {
  readonly name: string;
  readonly start: PhysAddr;
  readonly end: PhysAddr;
}

export interface Multiboot2Framebuffer {
  readonly addr: PhysAddr;
  /** Bytes from one row of pixels to the next. */
  readonly pitch: number;
  readonly width: number;
  readonly height: number;
  readonly bpp: number;
}

let boot_info = new DataView(new ArrayBuffer(0));

export function multiboot2_init(magic: number, info_addr: number): void {
  if (magic !== MULTIBOOT2_BOOTLOADER_MAGIC) panic('not started by Multiboot2: magic is %x', magic);
  const copy = new Uint8Array(read32(virt(info_addr)));
  read_bytes(virt(info_addr), copy);
  boot_info = new DataView(copy.buffer);
}

/** Offers each tag to `handler` until it accepts one by returning a value, and returns that value. */
export function multiboot2_iter<T>(handler: (tag: Multiboot2Tag) => T | undefined): T | undefined {
  let at = HEADER_SIZE;
  while (at + HEADER_SIZE <= boot_info.byteLength) {
    const type: Multiboot2TagType = boot_info.getUint32(at, true);
    const size = boot_info.getUint32(at + 4, true);
    if (type === Multiboot2TagType.END) break;
    const data = new DataView(boot_info.buffer, at + HEADER_SIZE, size - HEADER_SIZE);
    const result = handler({ type, data });
    if (result !== undefined) return result;
    at += align_up(size, TAG_ALIGNMENT);
  }
  return undefined;
}

export function multiboot2_command_line(): string {
  const data = find_tag(Multiboot2TagType.COMMAND_LINE);
  return data ? string_at(data, 0) : '';
}

export function multiboot2_memory_map(): Multiboot2MemoryRegion[] {
  const data = find_tag(Multiboot2TagType.MEMORY_MAP);
  if (!data) return [];
  const entry_size = data.getUint32(0, true);
  const regions: Multiboot2MemoryRegion[] = [];
  for (let at = 8; at + entry_size <= data.byteLength; at += entry_size) {
    regions.push({
      base: phys(data.getBigUint64(at, true)),
      length: Number(data.getBigUint64(at + 8, true)),
      type: data.getUint32(at + 16, true),
    });
  }
  return regions;
}

export function multiboot2_modules(): Multiboot2Module[] {
  const modules: Multiboot2Module[] = [];
  multiboot2_iter(({ type, data }) => {
    if (type !== Multiboot2TagType.MODULE) return;
    modules.push({
      start: phys(data.getUint32(0, true)),
      end: phys(data.getUint32(4, true)),
      name: string_at(data, 8),
    });
  });
  return modules;
}

export function multiboot2_framebuffer(): Multiboot2Framebuffer | undefined {
  const data = find_tag(Multiboot2TagType.FRAMEBUFFER);
  if (!data) return undefined;
  return {
    addr: phys(data.getBigUint64(0, true)),
    pitch: data.getUint32(8, true),
    width: data.getUint32(12, true),
    height: data.getUint32(16, true),
    bpp: data.getUint8(20),
  };
}

/** The loader's copy of ACPI's root system description pointer. */
export function multiboot2_rsdp(): DataView | undefined {
  return find_tag(Multiboot2TagType.ACPI_NEW) ?? find_tag(Multiboot2TagType.ACPI_OLD);
}

function find_tag(type: Multiboot2TagType): DataView | undefined {
  return multiboot2_iter((tag) => (tag.type === type ? tag.data : undefined));
}

/** The NUL-terminated string with which a tag ends. */
function string_at(data: DataView, start: number): string {
  const bytes = new Uint8Array(data.buffer, data.byteOffset + start, data.byteLength - start);
  return utf8_decode(bytes.subarray(0, bytes.indexOf(0)));
}
