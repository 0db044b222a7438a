import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { EINVAL, ENOENT, ENOSPC } from '../../kernel/lib/errno';
import * as ida from '../../kernel/lib/ida';
import * as idr from '../../kernel/lib/idr';

/** IDs near the places where the tree gains a level. */
const id = fc
  .tuple(fc.constantFrom(0, 60, 4090, 262_140, 2 ** 30 - 4), fc.nat(8))
  .map(([base, more]) => base + more);

describe('IDR', () => {
  it('matches a map', () => {
    const change = fc.tuple(fc.constantFrom('alloc', 'alloc', 'remove', 'replace', 'preload'), id);
    fc.assert(
      fc.property(fc.array(change, { minLength: 30, maxLength: 150 }), (changes) => {
        const tree = idr.idr_create<string>();
        const model = new Map<number, string>();
        changes.forEach(([kind, at], step) => {
          const value = `v${step}`;
          const old = model.get(at);
          expect(idr.idr_find(tree, at)).toBe(old ?? null);
          expect(idr.idr_count(tree, at)).toBe(old !== undefined);
          const next = Math.min(...[...model.keys()].filter((key) => key > at));
          expect(idr.idr_find_next_getid(tree, at)?.id ?? Infinity).toBe(next);
          expect(idr.idr_find_next(tree, at)).toBe(model.get(next) ?? null);

          if (kind === 'alloc') {
            let free = at;
            while (model.has(free)) free++;
            expect(idr.idr_alloc(tree, value, at)).toBe(free);
            model.set(free, value);
          } else if (kind === 'remove') {
            expect(idr.idr_remove(tree, at)).toBe(old ?? null);
            model.delete(at);
          } else if (kind === 'replace') {
            expect(idr.idr_replace_get_old(tree, value, at)).toBe(old ?? ENOENT);
            if (old !== undefined) model.set(at, value);
          } else {
            idr.idr_preload(tree);
          }
          expect(idr.idr_empty(tree)).toBe(model.size === 0);
        });
        const inOrder = [...model].sort(([a], [b]) => a - b).map(([, value]) => value);
        expect(idr.idr_values(tree)).toEqual(inOrder);
      }),
      { numRuns: 50 },
    );
  });

  it('is a 64-way tree that grows a level at a time', () => {
    const tree = idr.idr_create<number>();
    const spans = new Map<number | undefined, number>();
    for (let i = 0; i < 5000; i++) {
      idr.idr_alloc(tree, i);
      if (!spans.has(tree.root?.span)) spans.set(tree.root?.span, i);
    }
    expect(Object.fromEntries(spans)).toEqual({ 1: 0, 64: 64, 4096: 4096 });
  });

  it('refuses IDs outside 31 bits', () => {
    const tree = idr.idr_create<string>();
    expect(idr.idr_alloc(tree, 'last', idr.IDR_MAX_ID)).toBe(idr.IDR_MAX_ID);
    expect(idr.idr_alloc(tree, 'more', idr.IDR_MAX_ID)).toBe(ENOSPC);
    expect(idr.idr_alloc(tree, 'less', -1)).toBe(EINVAL);
    for (const bad of [-1, 0.5, 2 ** 40, NaN]) expect(idr.idr_find(tree, bad)).toBeNull();
    expect(idr.idr_replace(tree, 'x', 3)).toBe(ENOENT);
  });

  it('binds an ID to null, or to a number that looks like an error', () => {
    const tree = idr.idr_create<number | null>();
    expect([idr.idr_alloc(tree, null), idr.idr_alloc(tree, -5)]).toEqual([0, 1]);
    expect([idr.idr_find(tree, 0), idr.idr_count(tree, 0)]).toEqual([null, true]);
    expect(idr.idr_replace(tree, null, 1)).toBe(0);
    for (const id of [0, 1]) idr.idr_remove(tree, id);
    expect(idr.idr_empty(tree)).toBe(true);
  });

  it('keeps preloaded nodes through remove_all, and drops them on destroy', () => {
    const tree = idr.idr_create<string>();
    idr.idr_alloc(tree, 'a');
    idr.idr_preload(tree);
    idr.idr_remove_all(tree);
    expect(idr.idr_empty(tree)).toBe(true);
    expect(tree.free_list).not.toHaveLength(0);
    idr.idr_destroy(tree);
    expect(tree.free_list).toHaveLength(0);
  });
});

describe('IDA', () => {
  it('always gives the lowest free ID', () => {
    fc.assert(
      fc.property(fc.uniqueArray(fc.nat(4199)), (holes) => {
        const ids = ida.ida_create();
        for (let i = 0; i < 4200; i++) ida.ida_alloc(ids);
        for (const hole of holes) ida.ida_remove(ids, hole);
        expect(holes.some((hole) => ida.ida_count(ids, hole))).toBe(false);
        expect(holes.map(() => ida.ida_alloc(ids))).toEqual(holes.toSorted((a, b) => a - b));
        expect(ida.ida_alloc(ids)).toBe(4200);
        ida.ida_destroy(ids);
        expect(ida.ida_empty(ids)).toBe(true);
      }),
      { numRuns: 20 },
    );
  });
});
