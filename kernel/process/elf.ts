/**
 * Builds the address space in which a program starts: its segments, and a stack that holds its
 * arguments. Only the stack's top is mapped; the rest comes by page faults.
 *
 *     USER_STACK_TOP ─►  the arguments' text
 *                        NULL, NULL
 *     argv_addr ──────►  a pointer to each argument
 *     stack ──────────►  a return address of 0, as if the entry point had been called
 */
import { write_bytes, type VirtAddr } from '@dragonos/hal';
import { VFS_IF_FILE, type File } from '../fs/vfs/types';
import { E2BIG, ENOEXEC, is_err, type Errno } from '../lib/errno';
import { align_down, offset, PAGE_4K_SIZE, phys_2_virt, USER_STACK_TOP } from '../mm/address';
import { mm_create, mm_put, type AddressSpace } from '../mm/address_space';
import { handle_page_fault, PF_WRITE } from '../mm/fault';
import { image_put, page_cache_add, page_cache_find, type ProgramImage } from '../mm/page_cache';
import { pte_lookup } from '../mm/page_table';
import { pte_address } from '../mm/pte';
import { mm_create_vma, range_is_free } from '../mm/vma';
import type { MaySleep } from '../sched/may_sleep';
import { elf_read_image } from './elf_image';

const USER_STACK_SIZE = 8 * 1024 * 1024;
/** All of a program's arguments together, counting their pointers. */
export const ARG_MAX = 128 * 1024;
export const POINTER_SIZE = 8;
const STACK_ALIGNMENT = 16;

export interface LoadedProgram {
  readonly mm: AddressSpace;
  readonly entry: VirtAddr;
  /** The first value of `rsp`. */
  readonly stack: VirtAddr;
  readonly argv_addr: VirtAddr;
}

/** Leaves the caller's own address space alone, so that a failed `execve` can return. */
export function* elf_load(
  file: File,
  argv: readonly Uint8Array[],
): MaySleep<LoadedProgram | Errno> {
  const image = yield* find_image(file);
  if (is_err(image)) return image;
  const mm = mm_create();
  if (is_err(mm)) {
    image_put(image);
    return mm;
  }
  mm.image = image;

  const mapped = create_vmas(mm, image);
  const argv_addr = is_err(mapped) ? mapped : yield* push_arguments(mm, argv);
  if (is_err(argv_addr)) {
    mm_put(mm);
    return argv_addr;
  }
  return { mm, entry: image.entry, stack: offset(argv_addr, -POINTER_SIZE), argv_addr };
}

function* find_image(file: File): MaySleep<ProgramImage | Errno> {
  if (file.inode.attribute !== VFS_IF_FILE) return ENOEXEC;
  const cached = page_cache_find(file.inode);
  if (cached !== null) return cached;

  const image = yield* elf_read_image(file);
  if (!is_err(image)) page_cache_add(file.inode, image);
  return image;
}

function create_vmas(mm: AddressSpace, image: ProgramImage): 0 | Errno {
  for (const { start, end, vm_flags, anon_vma } of image.regions) {
    const vma = mm_create_vma(mm, start, end, vm_flags, { kind: 'program', image }, anon_vma);
    if (is_err(vma)) return vma;
  }
  const bottom = offset(USER_STACK_TOP, -USER_STACK_SIZE);
  if (!range_is_free(mm, bottom, USER_STACK_TOP)) return ENOEXEC;
  const stack = mm_create_vma(mm, bottom, USER_STACK_TOP, image.stack_flags, { kind: 'stack' });
  return is_err(stack) ? stack : 0;
}

/** Returns the address of the array of pointers. */
function* push_arguments(
  mm: AddressSpace,
  argv: readonly Uint8Array[],
): MaySleep<VirtAddr | Errno> {
  // The second NULL is an empty environment, for start-up code that looks for one.
  const pointers_size = (argv.length + 2) * POINTER_SIZE;
  const size = argv.reduce((bytes, text) => bytes + text.length + 1, pointers_size);
  if (size > ARG_MAX) return E2BIG;

  const argv_addr = align_down(offset(USER_STACK_TOP, -size), STACK_ALIGNMENT);
  const first_page = align_down(offset(argv_addr, -POINTER_SIZE), PAGE_4K_SIZE);
  const pages = new Uint8Array(USER_STACK_TOP - first_page);
  const pointers = new BigUint64Array(pages.buffer, argv_addr - first_page, argv.length);
  let text_addr = offset(argv_addr, pointers_size);
  argv.forEach((text, i) => {
    pointers[i] = BigInt(text_addr);
    pages.set(text, text_addr - first_page);
    text_addr = offset(text_addr, text.length + 1);
  });

  // This address space is not the one in use, so we reach its frames by the kernel's map of RAM.
  for (let done = 0; done < pages.length; done += PAGE_4K_SIZE) {
    const page = offset(first_page, done);
    const result = yield* handle_page_fault(mm, page, PF_WRITE);
    if (is_err(result)) return result;
    const frame_addr = pte_address(pte_lookup(mm.pgd, page));
    write_bytes(phys_2_virt(frame_addr), pages.subarray(done, done + PAGE_4K_SIZE));
  }
  return argv_addr;
}
