/**
 * A red-black tree: a binary search tree in which every operation takes logarithmic time.
 *
 * Two rules keep it balanced. A red node has no red child, and every path down from a node meets
 * the same number of black nodes. So no path is more than twice as long as another.
 *
 * A value's sort key must not change while it is in the tree: erase it, change it, insert it.
 */
import {
  bt_leftmost,
  bt_link,
  bt_transplant,
  bt_unlink,
  bt_values,
  type BinaryTree,
  type BtNode,
  type Compare,
} from './bitree';

export interface RbNode<T> extends BtNode<T> {
  red: boolean;
}

export type RbTree<T> = BinaryTree<T, RbNode<T>>;

type Side = 'left' | 'right';
const OTHER = { left: 'right', right: 'left' } as const;

export function rb_create<T>(compare: Compare<T>): RbTree<T> {
  return { root: null, size: 0, compare };
}

/** The least value. Of equal values, it is the one that came first. */
export function rb_first<T>(tree: RbTree<T>): T | null {
  return tree.root === null ? null : bt_leftmost(tree.root).value;
}

/** Every value, in order. */
export function rb_values<T>(tree: RbTree<T>): T[] {
  return bt_values(tree);
}

/** Returns the node to give to `rb_erase`. */
export function rb_insert<T>(tree: RbTree<T>, value: T): RbNode<T> {
  const node: RbNode<T> = { value, parent: null, left: null, right: null, red: true };
  bt_link(tree, node);
  mend_double_red(tree, node);
  return node;
}

export function rb_erase<T>(tree: RbTree<T>, node: RbNode<T>): void {
  // The place that empties is the node's own, or that of the next node, which takes over its place.
  const moved = node.left !== null && node.right !== null ? bt_leftmost(node.right) : node;
  const child = moved.left ?? moved.right;
  const parent = moved.parent === node ? moved : moved.parent;
  const lost_black = !moved.red;

  bt_unlink(tree, node);
  moved.red = node.red;
  if (lost_black) mend_missing_black(tree, child, parent);
}

/** Moves `node` down to the given side, and its other child up into its place. */
function rotate<T>(tree: RbTree<T>, node: RbNode<T>, side: Side): void {
  const risen = node[OTHER[side]];
  if (risen === null) return;
  const inner = risen[side];
  node[OTHER[side]] = inner;
  if (inner !== null) inner.parent = node;
  bt_transplant(tree, node, risen);
  risen[side] = node;
  node.parent = risen;
}

/** `node` is red, and its parent may be too. */
function mend_double_red<T>(tree: RbTree<T>, node: RbNode<T>): void {
  const parent = node.parent;
  if (parent === null) node.red = false;
  if (parent === null || !parent.red || parent.parent === null) return;

  const grandparent = parent.parent;
  const side: Side = grandparent.left === parent ? 'left' : 'right';
  const uncle = grandparent[OTHER[side]];
  grandparent.red = true;
  if (uncle?.red) {
    parent.red = false;
    uncle.red = false;
    mend_double_red(tree, grandparent);
    return;
  }
  const zigzag = parent[OTHER[side]] === node;
  if (zigzag) rotate(tree, parent, side);
  (zigzag ? node : parent).red = false;
  rotate(tree, grandparent, OTHER[side]);
}

/** Paths through `node`, which may be an empty subtree of `parent`, are one black node short. */
function mend_missing_black<T>(
  tree: RbTree<T>,
  node: RbNode<T> | null,
  parent: RbNode<T> | null,
): void {
  if (parent === null || node?.red) {
    if (node !== null) node.red = false;
    return;
  }
  const side: Side = parent.left === node ? 'left' : 'right';
  const sibling = parent[OTHER[side]];
  if (sibling === null) throw new Error('rb_erase: the node was not in this tree');
  const near = sibling[side];
  const far = sibling[OTHER[side]];

  if (sibling.red) {
    sibling.red = false;
    parent.red = true;
    rotate(tree, parent, side);
    mend_missing_black(tree, node, parent);
  } else if (far?.red) {
    sibling.red = parent.red;
    parent.red = false;
    far.red = false;
    rotate(tree, parent, side);
  } else if (near?.red) {
    near.red = false;
    sibling.red = true;
    rotate(tree, sibling, OTHER[side]);
    mend_missing_black(tree, node, parent);
  } else {
    sibling.red = true;
    mend_missing_black(tree, parent, parent.parent);
  }
}
