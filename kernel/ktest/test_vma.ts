import type { VirtAddr } from '@dragonos/hal';
import { EFAULT, ENAMETOOLONG, ENOMEM } from '../lib/errno';
import { read_string } from '../lib/string';
import { utf8_encode } from '../lib/utf8';
import { offset, PAGE_4K_SIZE, PAGE_OFFSET, USER_START } from '../mm/address';
import { mm_create, mm_fork, mm_put, switch_mm, type AddressSpace } from '../mm/address_space';
import { handle_page_fault, PF_INSTRUCTION, PF_WRITE } from '../mm/fault';
import { frame_at, type Frame } from '../mm/frame';
import { pte_lookup } from '../mm/page_table';
import { pte_address } from '../mm/pte';
import { rmap_walk } from '../mm/rmap';
import { kfree, kzalloc } from '../mm/slab';
import { mm_stat } from '../mm/stat';
import {
  copy_to_user,
  read_user_bytes,
  read_user_string,
  strncpy_from_user,
  strnlen_user,
  write_user_bytes,
} from '../mm/uaccess';
import { MAX_VMAS, mm_create_vma, mm_unmap, vma_find, VM_READ, VM_WRITE } from '../mm/vma';
import { current } from '../sched/current';
import { assert, assert_equal, ktest_suite, must } from './ktest';
import { random_source } from './random';

function page(number: number): VirtAddr {
  return offset(USER_START, number * PAGE_4K_SIZE);
}

function space_with_pages(count: number, vm_flags = VM_READ | VM_WRITE): AddressSpace {
  const mm = must(mm_create());
  must(mm_create_vma(mm, page(0), page(count), vm_flags, { kind: 'anonymous' }));
  return mm;
}

/** Lends the test's kernel thread an address space, so that user copies go there. */
function enter(mm: AddressSpace): AddressSpace {
  current.mm = mm;
  switch_mm(mm);
  return mm;
}

function leave(...spaces: AddressSpace[]): void {
  current.mm = null;
  spaces.forEach(mm_put);
}

function frame_of(mm: AddressSpace, address: VirtAddr): Frame {
  return frame_at(pte_address(pte_lookup(mm.pgd, address)));
}

export const vma_suite = ktest_suite('vma', {
  *pages_come_zeroed_on_first_touch() {
    const mm = enter(space_with_pages(1000));
    assert_equal(mm.resident_pages, 0);
    assert_equal(yield* read_user_bytes(offset(page(700), -2), 4), new Uint8Array(4));
    assert_equal(mm.resident_pages, 2);
    leave(mm);
  },

  *permissions_hold() {
    const mm = space_with_pages(1, VM_READ);
    assert_equal(yield* handle_page_fault(mm, page(0), 0), 0);
    assert_equal(yield* handle_page_fault(mm, page(0), PF_WRITE), EFAULT);
    assert_equal(yield* handle_page_fault(mm, page(0), PF_INSTRUCTION), EFAULT);
    assert_equal(yield* handle_page_fault(mm, page(1), 0), EFAULT);
    mm_put(mm);
  },

  *fork_shares_a_frame_until_it_is_written() {
    const shared_before = mm_stat().shared;
    const parent = enter(space_with_pages(1));
    yield* write_user_bytes(page(0), Uint8Array.of(1, 2));
    const frame = frame_of(parent, page(0));
    const mappers = (): AddressSpace[] => rmap_walk(frame).map((vma) => vma.vm_mm);

    const child = must(mm_fork(parent));
    assert_equal(mappers(), [parent, child]);
    assert_equal(mm_stat().shared - shared_before, PAGE_4K_SIZE);

    yield* write_user_bytes(page(0), Uint8Array.of(9));
    assert_equal(yield* read_user_bytes(page(0), 2), Uint8Array.of(9, 2));
    assert_equal(mappers(), [child]);
    assert_equal(mm_stat().shared, shared_before);

    enter(child);
    assert_equal(yield* read_user_bytes(page(0), 2), Uint8Array.of(1, 2));
    yield* write_user_bytes(page(0), Uint8Array.of(7));
    assert(frame_of(child, page(0)) === frame, 'the last holder made a needless copy');
    leave(parent, child);
  },

  *random_forks_writes_and_unmaps_match_a_model() {
    const PAGES = 24;
    const random = random_source(4);
    // The first byte of each page, or null once it is unmapped.
    const spaces = [{ mm: space_with_pages(PAGES), model: Array<number | null>(PAGES).fill(0) }];

    for (let step = 0; step < 3000; step++) {
      const { mm, model } = spaces[random(spaces.length)];
      const at = random(PAGES);
      const action = random(100);
      enter(mm);
      if (action < 5) {
        spaces.push({ mm: must(mm_fork(mm)), model: [...model] });
        if (spaces.length > 6) mm_put(spaces.splice(random(spaces.length), 1)[0].mm);
      } else if (action < 6) {
        assert_equal(mm_unmap(mm, page(at), page(at + 2)), 0);
        model.fill(null, at, at + 2);
      } else if (action < 40) {
        const result = yield* write_user_bytes(page(at), Uint8Array.of(step));
        assert_equal(result, model[at] === null ? EFAULT : 0);
        if (model[at] !== null) model[at] = step % 256;
      } else {
        const byte = model[at];
        const expected = byte === null ? EFAULT : Uint8Array.of(byte);
        assert_equal(yield* read_user_bytes(page(at), 1), expected);
      }
    }
    leave(...spaces.map(({ mm }) => mm));
  },

  holes_stop_at_the_vma_limit() {
    const mm = space_with_pages(4 * MAX_VMAS);
    for (let i = 1; i < MAX_VMAS; i++) must(mm_unmap(mm, page(2 * i - 1), page(2 * i)));
    assert_equal(mm_unmap(mm, page(3 * MAX_VMAS), page(3 * MAX_VMAS + 1)), ENOMEM);
    assert(vma_find(mm, page(3 * MAX_VMAS)) !== null);
    mm_put(mm);
  },

  *user_copies_refuse_bad_pointers() {
    const mm = enter(space_with_pages(1));
    const buffer = must(kzalloc(8));
    assert_equal(yield* copy_to_user(offset(page(1), -8), buffer, 8), 0);
    assert_equal(yield* copy_to_user(offset(page(1), -7), buffer, 8), EFAULT);
    assert_equal(yield* copy_to_user(buffer, buffer, 8), EFAULT);
    assert_equal(yield* read_user_bytes(PAGE_OFFSET, 1), EFAULT);
    assert_equal(yield* read_user_string(PAGE_OFFSET, 9), EFAULT);
    assert_equal(yield* strnlen_user(PAGE_OFFSET, 9), 0);
    kfree(buffer);
    leave(mm);
  },

  *a_string_may_end_with_its_page() {
    const mm = enter(space_with_pages(1));
    const buffer = must(kzalloc(8));
    const text = offset(page(1), -4);
    yield* write_user_bytes(text, utf8_encode('abc\0'));
    assert_equal(yield* read_user_string(text, 3), 'abc');
    assert_equal(yield* read_user_string(text, 2), ENAMETOOLONG);
    assert_equal([yield* strnlen_user(text, 99), yield* strnlen_user(text, 2)], [3, 2]);
    assert_equal(yield* strncpy_from_user(buffer, text, 8), 3);
    assert_equal(read_string(buffer, 8), 'abc');

    yield* write_user_bytes(text, utf8_encode('abcd'));
    assert_equal(yield* read_user_string(text, 99), EFAULT);
    kfree(buffer);
    leave(mm);
  },
});
