/**
 * Maps physical memory at chosen addresses. These calls only write page tables: whoever maps
 * memory with them still owns it. Programs' memory goes through VMAs instead.
 */
import { read64, read_cr3, write64, type PhysAddr, type VirtAddr } from '@dragonos/hal';
import { EFAULT, is_err, type Errno } from '../lib/errno';
import { offset, PAGE_2M_SIZE, PAGE_4K_SIZE, PAGE_OFFSET, USER_END } from './address';
import {
  ENTRY_SPAN,
  flush_tlb_one,
  LEVEL_PD,
  LEVEL_PT,
  pte_alloc,
  pte_update_range,
} from './page_table';
import { PAGE_PS, PAGE_U_S, pte_make } from './pte';

/**
 * `mm_map_proc_page_table` for the page table in use, which a kernel thread only borrows. A mapping
 * that every address space is to see belongs in the MMIO space: see mmio.ts.
 */
export function mm_map_phys_addr(
  virt_start: VirtAddr,
  phys_start: PhysAddr,
  length: number,
  flags: bigint,
  use4k: boolean,
): 0 | Errno {
  const pgd = read_cr3();
  return mm_map_proc_page_table(pgd, virt_start, phys_start, length, flags, false, true, use4k);
}

/**
 * Maps `length` bytes, rounded up to 4 KiB, with the `PAGE_*` flags of pte.ts. Unless `use4k` is
 * set, 2 MiB pages are used wherever they fit. It maps all or nothing, and gives EFAULT for a range
 * that is not aligned to 4 KiB, not canonical, or in use.
 */
export function mm_map_proc_page_table(
  pgd: PhysAddr,
  virt_start: VirtAddr,
  phys_start: PhysAddr,
  length: number,
  flags: bigint,
  user: boolean,
  flush: boolean,
  use4k: boolean,
): 0 | Errno {
  if (virt_start % PAGE_4K_SIZE !== 0 || phys_start % PAGE_4K_SIZE !== 0) return EFAULT;
  if (virt_start < PAGE_OFFSET || virt_start + length > (virt_start < 0 ? 0 : USER_END)) {
    return EFAULT;
  }
  const leaf_flags = user ? flags | PAGE_U_S : flags;

  for (let done = 0; done < length;) {
    const address = offset(virt_start, done);
    const target = offset(phys_start, done);
    const fits_2m =
      address % PAGE_2M_SIZE === 0 && target % PAGE_2M_SIZE === 0 && length - done >= PAGE_2M_SIZE;
    const level = fits_2m && !use4k ? LEVEL_PD : LEVEL_PT;

    const slot = pte_alloc(pgd, address, level);
    if (is_err(slot) || read64(slot) !== 0n) {
      mm_unmap_proc_table(pgd, virt_start, done);
      return is_err(slot) ? slot : EFAULT;
    }
    write64(slot, pte_make(target, level === LEVEL_PD ? leaf_flags | PAGE_PS : leaf_flags));
    if (flush) flush_tlb_one(pgd, address);
    done += ENTRY_SPAN[level];
  }
  return 0;
}

/** Unmaps every page that holds a byte of the range, so a 2 MiB page goes whole. */
export function mm_unmap_proc_table(pgd: PhysAddr, virt_start: VirtAddr, length: number): void {
  pte_update_range(pgd, virt_start, offset(virt_start, length), () => 0n);
}

/** `mm_unmap_proc_table` for the page table in use. */
export function mm_unmap_addr(virt_start: VirtAddr, length: number): void {
  mm_unmap_proc_table(read_cr3(), virt_start, length);
}
