/** The two look-ups that generated code does inline: in the TLB, and in the jump cache. */
import { PAGE_SHIFT, PAGE_SIZE } from '../../memory';
import { BlockHeader, JUMP_CACHE, JUMP_SLOTS, JumpEntry, TLB, TLB_SLOTS, TlbEntry } from '../state';
import { type Expr, load, Type } from '../wasm/expr';
import type { Variable } from '../wasm/func';
import { reduce } from '../wasm/simd';

/** Puts a value in a fresh variable. */
type Allocate = (initial: Expr) => Variable;

export interface TlbProbe {
  /** The page is not in the TLB with this right, or the access runs past its end. */
  readonly misses: Expr;
  readonly host: Expr;
  /** Looks again, at another tag of the same entry. */
  retry(tag: number): void;
  /** For a probe of `guardedTag` that hits: whether the access would touch an instruction. */
  touchesCode(): Expr;
}

/** `tag` is one of the three in `TlbEntry`. One subtraction both checks it and gives the offset. */
export function probeTlb(allocate: Allocate, address: Expr, size: number, tag: number): TlbProbe {
  const slot = address.to(Type.i32).shrU(PAGE_SHIFT - TlbEntry.shift);
  const entry = allocate(slot.and((TLB_SLOTS - 1) << TlbEntry.shift)).value;
  const distance = (field: number): Expr => address.sub(load(Type.i64, 8, entry, TLB + field));
  const offset = allocate(distance(tag));
  const from = (field: number): Expr =>
    load(Type.i32, 4, entry, TLB + field).add(offset.value.low(4));
  return {
    misses: offset.value.gtU(PAGE_SIZE - size),
    host: from(TlbEntry.host),
    retry: (other) => offset.set(distance(other)),
    touchesCode: () =>
      size === 16
        ? reduce('v128.any_true', load(Type.v128, size, from(TlbEntry.codeMask)))
        : load(Type.i64, size, from(TlbEntry.codeMask)).ne(0),
  };
}

export function jumpEntryOf(address: number): number {
  return JUMP_CACHE + ((address & (JUMP_SLOTS - 1)) << JumpEntry.shift);
}

/** Gives the header of the block at `address`. `leaveIf` takes the ways in which there is none. */
export function findBlock(
  allocate: Allocate,
  address: Expr,
  leaveIf: (condition: Expr) => void,
): Expr {
  const slot = address.to(Type.i32).and(JUMP_SLOTS - 1);
  const entry = allocate(slot.shl(JumpEntry.shift)).value;
  leaveIf(load(Type.i64, 8, entry, JUMP_CACHE + JumpEntry.address).ne(address));
  const block = allocate(load(Type.i32, 4, entry, JUMP_CACHE + JumpEntry.block)).value;
  const isLive = (page: number): Expr => load(Type.i32, 4, load(Type.i32, 4, block, page));
  leaveIf(isLive(BlockHeader.firstPage).and(isLive(BlockHeader.lastPage)).eqz());
  return block;
}
