import { read8, type VirtAddr } from '@dragonos/hal';
import { EINVAL, ENOMEM, is_err } from '../lib/errno';
import { roundup_pow_of_two } from '../lib/math';
import { memset } from '../lib/string';
import { NULL, offset, PAGE_2M_SIZE, PAGE_4K_SIZE } from '../mm/address';
import { alloc_frame, frame_find, frame_get, frame_put, type Frame } from '../mm/frame';
import { GFP_KERNEL, GFP_USER, type Gfp } from '../mm/gfp';
import {
  alloc_pages,
  free_pages,
  PAGE_KERNEL,
  PAGE_SHARED,
  ZONE_DMA,
  ZONE_NORMAL,
} from '../mm/page';
import { kfree, kmalloc, KMALLOC_MAX_SIZE, ksize, kzalloc } from '../mm/slab';
import { mm_stat } from '../mm/stat';
import { assert, assert_equal, ktest_suite, must } from './ktest';
import { random_source } from './random';

function take_every_frame(gfp: Gfp): Frame[] {
  const frames: Frame[] = [];
  for (;;) {
    const frame = alloc_frame('kernel', gfp);
    if (is_err(frame)) return frames;
    frames.push(frame);
  }
}

export const alloc_suite = ktest_suite('alloc', {
  pages_come_in_runs_from_their_zone() {
    const before = mm_stat();
    const run = must(alloc_pages(ZONE_NORMAL, 3, PAGE_KERNEL | PAGE_SHARED));
    const next = must(alloc_pages(ZONE_NORMAL, 1, PAGE_KERNEL));
    const low = must(alloc_pages(ZONE_DMA, 1, PAGE_KERNEL));

    assert(next.addr_phys < run.addr_phys || next.addr_phys >= run.addr_phys + 3 * PAGE_2M_SIZE);
    assert(low.addr_phys < 16 * 1024 * 1024);
    assert_equal(before.free - mm_stat().free, 5 * PAGE_2M_SIZE);
    assert_equal(mm_stat().shared - before.shared, 3 * PAGE_2M_SIZE);

    free_pages(run, 3);
    free_pages(next, 1);
    free_pages(low, 1);
    assert_equal(mm_stat().free, before.free);
  },

  bad_page_requests_are_refused() {
    assert_equal(alloc_pages(ZONE_NORMAL, 64, 0), EINVAL);
    assert_equal(alloc_pages(ZONE_NORMAL, 0, 0), EINVAL);
    assert_equal(alloc_pages(0x100, 1, 0), EINVAL);
    assert_equal(alloc_pages(ZONE_DMA, 9, 0), ENOMEM);
  },

  a_frame_lives_until_its_last_reference() {
    const frame = frame_get(must(alloc_frame('kernel', GFP_KERNEL)));
    frame_put(frame);
    assert_equal(frame_find(offset(frame.addr, PAGE_4K_SIZE - 1)), frame);
    frame_put(frame);
    assert_equal(frame_find(frame.addr), null);
  },

  programs_cannot_take_the_reserve() {
    const for_programs = take_every_frame(GFP_USER);
    assert_equal(kmalloc(PAGE_4K_SIZE, GFP_USER), ENOMEM);
    const for_kernel = take_every_frame(GFP_KERNEL);
    assert_equal(for_kernel.length * PAGE_4K_SIZE, 4 * 1024 * 1024);
    assert_equal(mm_stat().free, 0);
    assert_equal(kmalloc(PAGE_4K_SIZE), ENOMEM);
    for_programs.forEach(frame_put);
    for_kernel.forEach(frame_put);
  },

  kmalloc_aligns_to_a_power_of_two() {
    for (const size of [1, 32, 33, 80, 2048, 4096, 4097, 100_000, KMALLOC_MAX_SIZE]) {
      const blocks = [must(kmalloc(size)), must(kmalloc(size))];
      const rounded = Math.max(32, roundup_pow_of_two(size));
      for (const block of blocks) assert(block % rounded === 0 && ksize(block) >= rounded);
      blocks.forEach(kfree);
    }
  },

  kmalloc_refuses_what_it_cannot_give() {
    assert_equal(kmalloc(KMALLOC_MAX_SIZE + 1), ENOMEM);
    assert_equal(kmalloc(-1), EINVAL);
    kfree(NULL);
  },

  blocks_start_zeroed_and_never_overlap() {
    const random = random_source(2);
    const live: { block: VirtAddr; size: number; mark: number }[] = [];
    const ends_of = (block: VirtAddr, size: number): number[] => [
      read8(block),
      read8(offset(block, size - 1)),
    ];

    for (let step = 0; step < 3000 || live.length > 0; step++) {
      if (step < 3000 && (live.length === 0 || random(5) < 3)) {
        const size = 1 + random(2 ** (3 + random(12)));
        const block = must(kzalloc(size));
        assert_equal(ends_of(block, size), [0, 0]);
        const mark = 1 + random(255);
        live.push({ block: memset(block, mark, size), size, mark });
      } else {
        const [{ block, size, mark }] = live.splice(random(live.length), 1);
        assert_equal(ends_of(block, size), [mark, mark]);
        kfree(block);
      }
    }
  },

  mm_stat_counts_blocks() {
    const before = mm_stat();
    const block = must(kmalloc(80));
    const after = mm_stat();
    assert_equal(after.cache_used - before.cache_used, ksize(block));
    assert_equal(before.available - after.available, ksize(block));
    assert_equal(after.used + after.free, after.total);
    kfree(block);
  },
});
