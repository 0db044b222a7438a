import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as list from '../../kernel/lib/list';

function listOf(count: number) {
  const head = list.list_create<number>();
  const nodes = Array.from({ length: count }, (_, i) => list.list_create(i));
  for (const node of nodes) list.list_append(head, node);
  return { head, nodes };
}

describe('circular list', () => {
  it('matches an array under any mix of changes', () => {
    const change = fc.tuple(fc.constantFrom('add', 'append', 'del', 'replace'), fc.nat());
    fc.assert(
      fc.property(fc.array(change, { maxLength: 60 }), (changes) => {
        const head = list.list_create<number>();
        const model: list.List<number>[] = [];
        changes.forEach(([kind, pick], id) => {
          const node = list.list_create(id);
          const at = pick % model.length;
          if (model.length === 0) {
            list.list_add(head, node);
            model.push(node);
          } else if (kind === 'add') {
            list.list_add(model[at], node);
            model.splice(at + 1, 0, node);
          } else if (kind === 'append') {
            list.list_append(model[at], node);
            model.splice(at, 0, node);
          } else if (kind === 'del') {
            list.list_del(model.splice(at, 1)[0]);
          } else {
            list.list_replace(model.splice(at, 1, node)[0], node);
          }
        });
        const ids = model.map(list.list_entry);
        expect([...list.list_for_each_entry(head)]).toEqual(ids);
        expect([...list.list_for_each_entry_reverse(head)]).toEqual(ids.toReversed());
        expect([...list.list_for_each(head)].map(list.list_entry)).toEqual(ids);
        expect([...list.list_for_each_prev(head)].map(list.list_entry)).toEqual(ids.toReversed());
        expect(list.list_empty(head)).toBe(ids.length === 0);
        expect(list.list_first_entry_or_null(head)).toBe(ids.at(0) ?? null);
        expect(list.list_last_entry_or_null(head)).toBe(ids.at(-1) ?? null);
      }),
    );
  });

  it('walks on from a position', () => {
    const { head, nodes } = listOf(5);
    expect([...list.list_for_each_entry_continue(nodes[2], head)]).toEqual([3, 4]);
    expect([...list.list_for_each_entry_continue_reverse(nodes[2], head)]).toEqual([1, 0]);
    expect([...list.list_for_each_entry_from(nodes[2], head)]).toEqual([2, 3, 4]);
    const unstarted = list.list_prepare_entry(null, head);
    expect([...list.list_for_each_entry_continue(unstarted, head)]).toEqual([0, 1, 2, 3, 4]);
    expect(list.list_prepare_entry(nodes[1], head)).toBe(nodes[1]);
  });

  it('steps between neighbours', () => {
    const { head, nodes } = listOf(3);
    expect([list.list_first_entry(head), list.list_last_entry(head)]).toEqual([0, 2]);
    expect(nodes.map(list.list_next_entry)).toEqual([1, 2, null]);
    expect(nodes.map(list.list_prev_entry)).toEqual([null, 0, 1]);
    expect(list.list_next(nodes[2])).toBe(head);
    expect(list.list_prev(nodes[1])).toBe(nodes[0]);
    expect(() => list.list_first_entry(list.list_create())).toThrow('head');
  });

  type Node = list.List<number>;
  it.each<[string, (head: Node, middle: Node) => Iterable<number | Node>, number[]]>([
    ['list_for_each_safe', (head) => list.list_for_each_safe(head), [0, 1, 2, 3, 4]],
    ['list_for_each_prev_safe', (head) => list.list_for_each_prev_safe(head), [4, 3, 2, 1, 0]],
    ['list_for_each_entry_safe', (head) => list.list_for_each_entry_safe(head), [0, 1, 2, 3, 4]],
    ['…_safe_continue', (head, at) => list.list_for_each_entry_safe_continue(at, head), [3, 4]],
    ['…_safe_from', (head, at) => list.list_for_each_entry_safe_from(at, head), [2, 3, 4]],
    [
      '…_safe_continue_reverse',
      (head, at) => list.list_for_each_entry_safe_continue_reverse(at, head),
      [1, 0],
    ],
  ])('%s lets the body unlink each entry', (_, walk, expected) => {
    const { head, nodes } = listOf(5);
    const seen: number[] = [];
    for (const item of walk(head, nodes[2])) {
      const id = typeof item === 'number' ? item : list.list_entry(item);
      if (seen.push(id) > nodes.length) break;
      list.list_del_init(nodes[id]);
    }
    expect(seen).toEqual(expected);
    expect([...list.list_for_each_entry(head)]).toHaveLength(5 - expected.length);
  });
});
