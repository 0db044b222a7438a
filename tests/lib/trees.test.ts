import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as bt from '../../kernel/lib/bitree';
import * as rb from '../../kernel/lib/rbtree';

describe('binary search tree', () => {
  it('matches a sorted array', () => {
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(20)), { size: 'medium' }), (changes) => {
        const tree = bt.bt_create_tree<number>((a, b) => a - b);
        const model: number[] = [];
        for (const [insert, value] of changes) {
          const at = model.indexOf(value);
          expect(bt.bt_query(tree, value)?.value).toBe(model[at]);
          if (insert) model.push(bt.bt_insert(tree, value).value);
          else expect(bt.bt_delete(tree, value)).toBe(at >= 0);
          if (!insert && at >= 0) model.splice(at, 1);
        }
        expect(bt.bt_values(tree)).toEqual(model.sort((a, b) => a - b));
        expect(tree.size).toBe(model.length);
        bt.bt_destroy_tree(tree);
        expect(bt.bt_values(tree)).toEqual([]);
      }),
    );
  });
});

describe('red-black tree', () => {
  function blackHeight<T>(node: rb.RbNode<T> | null, parent: rb.RbNode<T> | null): number {
    if (node === null) return 0;
    if (node.parent !== parent) throw new Error('a parent pointer is wrong');
    if (node.red && (parent?.red ?? true)) throw new Error('a red node is the root or under a red');
    const height = blackHeight(node.left, node);
    if (height !== blackHeight(node.right, node)) throw new Error('black heights differ');
    return height + (node.red ? 0 : 1);
  }

  it('stays sorted, stable and balanced', () => {
    const change = fc.tuple(fc.nat(4), fc.nat(40));
    fc.assert(
      fc.property(fc.array(change, { minLength: 100, maxLength: 300 }), (changes) => {
        const tree = rb.rb_create<{ key: number; id: number }>((a, b) => a.key - b.key);
        const nodes: rb.RbNode<{ key: number; id: number }>[] = [];
        changes.forEach(([kind, key], id) => {
          if (kind < 3 || nodes.length === 0) nodes.push(rb.rb_insert(tree, { key, id }));
          else rb.rb_erase(tree, nodes.splice(key % nodes.length, 1)[0]);
          blackHeight(tree.root, null);
        });
        const sorted = nodes.map((node) => node.value).sort((a, b) => a.key - b.key);
        expect(rb.rb_values(tree)).toEqual(sorted);
        expect(rb.rb_first(tree)).toBe(sorted[0] ?? null);
        for (const node of nodes) {
          rb.rb_erase(tree, node);
          blackHeight(tree.root, null);
        }
        expect(tree).toMatchObject({ root: null, size: 0 });
      }),
    );
  });
});
