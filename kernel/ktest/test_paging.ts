import { read32, read_cr3, write32, type VirtAddr } from '@dragonos/hal';
import { EFAULT, EINVAL } from '../lib/errno';
import {
  MMIO_BASE,
  MMIO_TOP,
  offset,
  PAGE_2M_SIZE,
  PAGE_4K_SIZE,
  phys,
  phys_2_virt,
  virt,
} from '../mm/address';
import { initial_mm, mm_create, mm_put, switch_mm } from '../mm/address_space';
import { alloc_frame, frame_put, frame_virt } from '../mm/frame';
import { GFP_KERNEL } from '../mm/gfp';
import {
  mm_map_phys_addr,
  mm_map_proc_page_table,
  mm_unmap_addr,
  mm_unmap_proc_table,
} from '../mm/map';
import { ioremap, iounmap, mm_map, mmio_create, mmio_release, type MmioRegion } from '../mm/mmio';
import { mmio_free_regions } from '../mm/mmio_buddy';
import { alloc_pages, free_pages, PAGE_KERNEL, ZONE_NORMAL } from '../mm/page';
import { pte_lookup } from '../mm/page_table';
import { PAGE_KERNEL_PAGE, PAGE_PS, PAGE_U_S, PAGE_UNCACHED, pte_has } from '../mm/pte';
import { vma_find, VM_DONTCOPY, VM_IO } from '../mm/vma';
import { assert, assert_equal, ktest_suite, must } from './ktest';
import { random_source } from './random';

/** Kernel addresses that nothing else uses. */
const SPARE = virt(0xffff_c000_0000_0000n);
const MARK = 0xd7a6_0105;

function entry_for(address: VirtAddr): bigint {
  return pte_lookup(read_cr3(), address);
}

export const paging_suite = ktest_suite('paging', {
  maps_with_either_page_size() {
    const page = must(alloc_pages(ZONE_NORMAL, 2, PAGE_KERNEL));
    const length = PAGE_2M_SIZE + PAGE_4K_SIZE;
    for (const use4k of [false, true]) {
      assert_equal(mm_map_phys_addr(SPARE, page.addr_phys, length, PAGE_KERNEL_PAGE, use4k), 0);
      assert_equal(pte_has(entry_for(SPARE), PAGE_PS), !use4k);
      for (const at of [0x1234, length - 4]) {
        write32(offset(SPARE, at), MARK + Number(use4k));
        assert_equal(read32(offset(phys_2_virt(page.addr_phys), at)), MARK + Number(use4k));
      }
      assert_equal(entry_for(offset(SPARE, length)), 0n);
      mm_unmap_addr(SPARE, length);
      assert_equal(entry_for(SPARE), 0n);
    }
    free_pages(page, 2);
  },

  a_failed_mapping_changes_nothing() {
    const map = (start: VirtAddr, length: number): number =>
      mm_map_phys_addr(start, phys(0), length, PAGE_KERNEL_PAGE, true);
    const third = offset(SPARE, 2 * PAGE_4K_SIZE);
    assert_equal(map(offset(SPARE, 1), PAGE_4K_SIZE), EFAULT);
    assert_equal(map(third, PAGE_4K_SIZE), 0);
    assert_equal(map(SPARE, 4 * PAGE_4K_SIZE), EFAULT);
    assert(entry_for(SPARE) === 0n && entry_for(third) !== 0n);
    mm_unmap_addr(third, PAGE_4K_SIZE);
  },

  maps_into_another_page_table() {
    const { pgd } = initial_mm;
    const mm = must(mm_create());
    const address = virt(0x40_0000);
    assert_equal(mm_map_proc_page_table(mm.pgd, address, phys(0), 1, 0n, true, true, true), 0);
    assert(pte_has(pte_lookup(mm.pgd, address), PAGE_U_S));
    assert_equal(pte_lookup(pgd, address), 0n);
    mm_unmap_proc_table(mm.pgd, address, 1);
    mm_put(mm);
  },

  mmio_regions_are_aligned_and_merge_again() {
    const free_counts = (): number[] => mmio_free_regions.map((regions) => regions.size);
    const before = free_counts();
    const random = random_source(3);
    const regions: MmioRegion[] = [];
    for (let i = 0; i < 200; i++) {
      const size = 1 + random(2 ** (10 + random(21)));
      const { start, length } = must(mmio_create(size));
      assert(length >= size && (length === PAGE_4K_SIZE || length < 2 * size));
      assert(start % length === 0 && start >= MMIO_BASE && start + length <= MMIO_TOP);
      regions.push({ start, length });
    }
    while (regions.length > 0) {
      const [{ start, length }] = regions.splice(random(regions.length), 1);
      assert_equal(mmio_release(start, length), 0);
    }
    assert_equal(free_counts(), before);
  },

  mmio_refuses_bad_requests() {
    assert_equal(mmio_create(0), EINVAL);
    assert_equal(mmio_create(2 ** 30 + 1), EINVAL);
    const { start, length } = must(mmio_create(2 * PAGE_4K_SIZE));
    assert_equal(mm_map(initial_mm, start, length + 1, phys(0)), EFAULT);
    assert_equal(mmio_release(start, PAGE_4K_SIZE), EINVAL);
    assert_equal(mmio_release(start, length), 0);
    assert_equal(mmio_release(start, length), EINVAL);
  },

  mmio_shows_in_older_address_spaces() {
    const mm = must(mm_create());
    const frame = must(alloc_frame('kernel', GFP_KERNEL));
    write32(offset(frame_virt(frame), 0x10), MARK);
    const address = must(ioremap(offset(frame.addr, 0x10), 4));
    const flags = must(vma_find(initial_mm, address)).vm_flags;
    assert_equal(flags & (VM_IO | VM_DONTCOPY), VM_IO | VM_DONTCOPY);

    switch_mm(mm);
    assert_equal(read32(address), MARK);
    assert(pte_has(entry_for(address), PAGE_UNCACHED));
    assert_equal(iounmap(address), 0);
    assert_equal(entry_for(address), 0n);
    frame_put(frame);
    mm_put(mm);
  },
});
