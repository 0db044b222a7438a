/**
 * IDR: gives each object the lowest free integer ID, and finds the object by it.
 *
 * It is a radix tree with 64 slots a node, so each level takes six bits of the ID. The tree grows
 * upwards: when it is full, a new root adopts the old one as its first child. Every node counts the
 * IDs below it, which lets a search for a free ID pass over full subtrees.
 */
import { EINVAL, ENOENT, ENOSPC, type Errno } from './errno';

const IDR_BITS = 6;
const IDR_FANOUT = 1 << IDR_BITS;
export const IDR_MAX_ID = 0x7fff_ffff;
/** The most nodes that one allocation can need: a new root, and a whole path below it. */
const PRELOAD_NODES = Math.ceil(31 / IDR_BITS) + 1;

interface IdrNode<T> {
  /** The IDs that one slot covers: 1 in a leaf, 64 in its parent, and so on. */
  span: number;
  used: number;
  readonly children: (IdrNode<T> | undefined)[];
  /** In a leaf, instead of children. */
  readonly values: (T | undefined)[];
}

export interface Idr<T extends Value> {
  root: IdrNode<T> | null;
  /** Nodes set aside by `idr_preload`. */
  free_list: IdrNode<T>[];
}

/** `undefined` marks a free slot. An ID may be bound to null, and then only `idr_count` sees it. */
type Value = NonNullable<unknown> | null;

export function idr_create<T extends Value>(): Idr<T> {
  return { root: null, free_list: [] };
}

export function idr_init<T extends Value>(idr: Idr<T>): void {
  idr.root = null;
  idr.free_list = [];
}

/** Sets aside every node that the next `idr_alloc` could need. Calling it is optional. */
export function idr_preload<T extends Value>(idr: Idr<T>): 0 {
  while (idr.free_list.length < PRELOAD_NODES) idr.free_list.push(empty_node());
  return 0;
}

/** Binds `value` to the lowest free ID that is at least `lowest`, and returns that ID. */
export function idr_alloc<T extends Value>(idr: Idr<T>, value: T, lowest = 0): number | Errno {
  if (!is_id(lowest)) return EINVAL;
  const id = idr.root === null ? lowest : first_free(idr.root, lowest);
  if (id > IDR_MAX_ID) return ENOSPC;

  let node = grow_to_hold(idr, id);
  while (node.span > 1) {
    node.used++;
    node = node.children[slot_of(node, id)] ??= take_node(idr, node.span / IDR_FANOUT);
  }
  node.used++;
  node.values[slot_of(node, id)] = value;
  return id;
}

/** Frees the ID, and returns what it was bound to. */
export function idr_remove<T extends Value>(idr: Idr<T>, id: number): T | null {
  const value = value_at(idr, id);
  if (value === undefined || idr.root === null) return null;
  remove_below(idr.root, id);
  if (idr.root.used === 0) idr.root = null;
  return value;
}

export function idr_remove_all<T extends Value>(idr: Idr<T>): void {
  idr.root = null;
}

/** `idr_remove_all` that also drops the preloaded nodes. */
export function idr_destroy<T extends Value>(idr: Idr<T>): void {
  idr_init(idr);
}

export function idr_find<T extends Value>(idr: Idr<T>, id: number): T | null {
  return value_at(idr, id) ?? null;
}

/** The value of the lowest ID above `start_id`. */
export function idr_find_next<T extends Value>(idr: Idr<T>, start_id: number): T | null {
  return idr_find_next_getid(idr, start_id)?.value ?? null;
}

export function idr_find_next_getid<T extends Value>(
  idr: Idr<T>,
  start_id: number,
): { id: number; value: T } | null {
  return idr.root && first_used(idr.root, 0, Math.max(0, start_id + 1));
}

export function idr_replace<T extends Value>(idr: Idr<T>, value: T, id: number): 0 | Errno {
  if (!idr_count(idr, id)) return ENOENT;
  idr_replace_get_old(idr, value, id);
  return 0;
}

export function idr_replace_get_old<T extends Value>(idr: Idr<T>, value: T, id: number): T | Errno {
  const leaf = leaf_of(idr, id);
  const old = leaf?.values[id % IDR_FANOUT];
  if (leaf === undefined || old === undefined) return ENOENT;
  leaf.values[id % IDR_FANOUT] = value;
  return old;
}

export function idr_empty<T extends Value>(idr: Idr<T>): boolean {
  return idr.root === null;
}

/** Whether the ID is in use. */
export function idr_count<T extends Value>(idr: Idr<T>, id: number): boolean {
  return value_at(idr, id) !== undefined;
}

/** Every value, in order of ID. */
export function idr_values<T extends Value>(idr: Idr<T>): T[] {
  const values: T[] = [];
  for (let at = idr_find_next_getid(idr, -1); at !== null; at = idr_find_next_getid(idr, at.id)) {
    values.push(at.value);
  }
  return values;
}

function is_id(id: number): boolean {
  return Number.isInteger(id) && id >= 0 && id <= IDR_MAX_ID;
}

function capacity<T>(node: IdrNode<T>): number {
  return node.span * IDR_FANOUT;
}

function slot_of<T>(node: IdrNode<T>, id: number): number {
  return Math.floor(id / node.span) % IDR_FANOUT;
}

function empty_node<T>(): IdrNode<T> {
  return { span: 1, used: 0, children: [], values: [] };
}

function take_node<T extends Value>(idr: Idr<T>, span: number): IdrNode<T> {
  const node = idr.free_list.pop() ?? empty_node();
  node.span = span;
  return node;
}

function grow_to_hold<T extends Value>(idr: Idr<T>, id: number): IdrNode<T> {
  let root = idr.root ?? take_node(idr, 1);
  while (id >= capacity(root)) {
    const parent = take_node(idr, capacity(root));
    parent.used = root.used;
    if (root.used > 0) parent.children[0] = root;
    root = parent;
  }
  idr.root = root;
  return root;
}

function leaf_of<T extends Value>(idr: Idr<T>, id: number): IdrNode<T> | undefined {
  if (idr.root === null || !is_id(id) || id >= capacity(idr.root)) return undefined;
  let node: IdrNode<T> | undefined = idr.root;
  while (node !== undefined && node.span > 1) node = node.children[slot_of(node, id)];
  return node;
}

function value_at<T extends Value>(idr: Idr<T>, id: number): T | undefined {
  return leaf_of(idr, id)?.values[id % IDR_FANOUT];
}

/** The lowest free ID from `lowest` on, counted from the node's first. It may be past the node. */
function first_free<T>(node: IdrNode<T>, lowest: number): number {
  let id = lowest;
  while (id < capacity(node)) {
    const slot = slot_of(node, id);
    const first = slot * node.span;
    const child = node.children[slot];
    if (child === undefined && node.values[slot] === undefined) break;
    if (child !== undefined && child.used < node.span) {
      const found = first_free(child, id - first);
      if (found < node.span) return first + found;
    }
    id = first + node.span;
  }
  return id;
}

function first_used<T>(
  node: IdrNode<T>,
  first_id: number,
  lowest: number,
): { id: number; value: T } | null {
  const from = Math.max(0, Math.floor((lowest - first_id) / node.span));
  for (let slot = from; slot < IDR_FANOUT; slot++) {
    const id = first_id + slot * node.span;
    const value = node.values[slot];
    if (value !== undefined) return { id, value };
    const child = node.children[slot];
    const found = child && first_used(child, id, lowest);
    if (found) return found;
  }
  return null;
}

function remove_below<T>(node: IdrNode<T>, id: number): void {
  const slot = slot_of(node, id);
  const child = node.children[slot];
  node.used--;
  if (child === undefined) node.values[slot] = undefined;
  else if (child.used === 1) node.children[slot] = undefined;
  else remove_below(child, id);
}
