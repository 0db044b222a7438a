import { read_bytes, write_bytes } from '@dragonos/hal';
import { ENOMEM } from '../lib/errno';
import {
  kfifo_alloc,
  kfifo_empty,
  kfifo_free_alloc,
  kfifo_full,
  kfifo_in,
  kfifo_in_bytes,
  kfifo_init,
  kfifo_out,
  kfifo_out_bytes,
  kfifo_out_peek,
  kfifo_reset,
  kfifo_reset_out,
  kfifo_size,
  kfifo_total_size,
} from '../lib/kfifo';
import { kfree, kmalloc, KMALLOC_MAX_SIZE } from '../mm/slab';
import { assert, assert_equal, ktest_suite, must } from './ktest';
import { random_source } from './random';

export const kfifo_suite = ktest_suite('kfifo', {
  moves_all_or_nothing() {
    const fifo = must(kfifo_alloc(4));
    assert(kfifo_empty(fifo));
    assert_equal(kfifo_in_bytes(fifo, Uint8Array.of(1, 2, 3)), 3);
    assert_equal(kfifo_in_bytes(fifo, Uint8Array.of(4, 5)), 0);
    assert_equal(kfifo_out_bytes(fifo, new Uint8Array(4)), 0);
    assert_equal(kfifo_in_bytes(fifo, Uint8Array.of(4)), 1);
    assert(kfifo_full(fifo));

    const bytes = new Uint8Array(4);
    assert_equal(kfifo_out_bytes(fifo, bytes), 4);
    assert_equal([...bytes], [1, 2, 3, 4]);
    kfifo_free_alloc(fifo);
  },

  keeps_order_around_the_ring() {
    const SIZE = 37;
    const random = random_source(1);
    const fifo = must(kfifo_alloc(SIZE));
    const buffer = must(kmalloc(SIZE));
    const model: number[] = [];

    for (let step = 0; step < 500; step++) {
      const bytes = new Uint8Array(1 + random(SIZE)).map(() => random(256));
      if (random(2) === 0) {
        write_bytes(buffer, bytes);
        const fits = model.length + bytes.length <= SIZE;
        assert_equal(kfifo_in(fifo, buffer, bytes.length), fits ? bytes.length : 0);
        if (fits) model.push(...bytes);
      } else if (bytes.length <= model.length) {
        const peek = random(3) === 0;
        assert_equal((peek ? kfifo_out_peek : kfifo_out)(fifo, buffer, bytes.length), bytes.length);
        read_bytes(buffer, bytes);
        assert_equal([...bytes], (peek ? [...model] : model).splice(0, bytes.length));
      }
      assert_equal(kfifo_size(fifo), model.length);
    }
    kfree(buffer);
    kfifo_free_alloc(fifo);
  },

  resets() {
    const buffer = must(kmalloc(8));
    const fifo = kfifo_init(buffer, 8);
    assert_equal(kfifo_total_size(fifo), 8);
    kfifo_in_bytes(fifo, new Uint8Array(5));
    kfifo_reset_out(fifo);
    assert_equal([fifo.in_offset, fifo.out_offset], [5, 5]);
    kfifo_reset(fifo);
    assert_equal([fifo.in_offset, fifo.out_offset], [0, 0]);
    kfree(buffer);
  },

  refuses_a_size_past_kmalloc() {
    assert_equal(kfifo_alloc(KMALLOC_MAX_SIZE + 1), ENOMEM);
  },
});
