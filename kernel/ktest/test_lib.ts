import { write_bytes, type VirtAddr } from '@dragonos/hal';
import { bt_create_tree, bt_delete, bt_insert, bt_query, bt_values } from '../lib/bitree';
import { crc32 } from '../lib/crc';
import { ida_alloc, ida_create, ida_remove } from '../lib/ida';
import { idr_alloc, idr_create, idr_empty, idr_find, idr_remove } from '../lib/idr';
import {
  list_append,
  list_create,
  list_del,
  list_for_each_entry,
  list_for_each_safe,
} from '../lib/list';
import { lz4_compress_bound, lz4_compress_default, lz4_decompress_safe } from '../lib/lz4';
import {
  memcmp,
  memmove,
  memset,
  read_string,
  strcmp,
  strcpy,
  strlen,
  strncpy,
  strnlen,
} from '../lib/string';
import { utf8_encode } from '../lib/utf8';
import { sprintk } from '../lib/vsprintf';
import { offset, PAGE_OFFSET } from '../mm/address';
import { kfree, kmalloc } from '../mm/slab';
import { assert, assert_equal, ktest_suite, must } from './ktest';

function c_string(text: string): VirtAddr {
  const bytes = utf8_encode(`${text}\0`);
  const address = must(kmalloc(bytes.length));
  write_bytes(address, bytes);
  return address;
}

export const lib_suite = ktest_suite('lib', {
  strings_are_measured_in_bytes() {
    const text = c_string('龙os');
    assert_equal([strlen(text), strnlen(text, 2), strnlen(text, 9)], [5, 2, 5]);
    assert_equal(read_string(text, 9), '龙os');
    kfree(text);
  },

  strings_compare() {
    const texts = ['', 'ab', 'abc', 'b', 'é'].map(c_string);
    texts.forEach((first, i) =>
      texts.forEach((second, j) => assert_equal(strcmp(first, second), Math.sign(i - j))),
    );
    texts.forEach(kfree);
  },

  strings_copy() {
    const [to, from, padded] = ['xxxxxx', 'abc', 'abc\0\0x'].map(c_string);
    assert_equal(read_string(strncpy(to, from, 2), 6), 'abxxxx');
    assert_equal(memcmp(strncpy(to, from, 5), padded, 6), 0);
    assert_equal(read_string(strcpy(memset(to, 0x2e, 6), from), 6), 'abc');
    [to, from, padded].forEach(kfree);
  },

  memmove_allows_overlap() {
    const text = c_string('abcdef');
    memmove(offset(text, 2), text, 4);
    assert_equal(read_string(text, 6), 'ababcd');
    memmove(text, offset(text, 1), 5);
    assert_equal(read_string(text, 6), 'babcdd');
    kfree(text);
  },

  sprintk_formats() {
    assert_equal(sprintk('%-3d|%04x|%p', 7, 255, PAGE_OFFSET), '7  |00ff|0xffff800000000000');
  },

  list_unlinks_while_walking() {
    const head = list_create<number>();
    for (const value of [1, 2, 3]) list_append(head, list_create(value));
    for (const node of list_for_each_safe(head)) if (node.owner !== 2) list_del(node);
    assert_equal([...list_for_each_entry(head)], [2]);
  },

  bitree_sorts() {
    const tree = bt_create_tree<number>((a, b) => a - b);
    for (const value of [5, 2, 8, 6, 9]) bt_insert(tree, value);
    assert(bt_delete(tree, 5));
    assert_equal(bt_query(tree, 5), null);
    assert_equal(bt_values(tree), [2, 6, 8, 9]);
  },

  idr_finds_what_it_was_given() {
    const idr = idr_create<string>();
    for (let id = 0; id < 200; id++) assert_equal(idr_alloc(idr, `#${id}`), id);
    assert_equal(idr_find(idr, 130), '#130');
    for (let id = 0; id < 200; id++) assert_equal(idr_remove(idr, id), `#${id}`);
    assert(idr_empty(idr));
  },

  ida_reuses_the_lowest_id() {
    const ida = ida_create();
    for (let id = 0; id < 100; id++) ida_alloc(ida);
    ida_remove(ida, 70);
    ida_remove(ida, 3);
    assert_equal([ida_alloc(ida), ida_alloc(ida), ida_alloc(ida)], [3, 70, 100]);
  },

  crc32_gives_its_check_value() {
    assert_equal(crc32(0xffff_ffff, utf8_encode('123456789')), 0x0376_e6e7);
  },

  lz4_round_trips() {
    const text = utf8_encode('here be dragons; '.repeat(50));
    const block = new Uint8Array(lz4_compress_bound(text.length));
    const size = must(lz4_compress_default(text, block));
    assert(size < text.length / 10);
    const copy = new Uint8Array(text.length);
    assert_equal(lz4_decompress_safe(block.subarray(0, size), copy), text.length);
    assert_equal(copy, text);
  },
});
