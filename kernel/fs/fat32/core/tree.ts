/**
 * Making and removing names. A node is born without one, and gets its entry only when its clusters
 * are ready; it loses its entry before it loses its clusters.
 */
import { EEXIST, ENOSPC, ENOTEMPTY, is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { find_free_clusters, link_clusters } from './allocate';
import { chain_transfer } from './chain';
import { begin_change } from './change';
import {
  ATTR_ARCHIVE,
  ATTR_DIRECTORY,
  new_entry,
  pack_entry,
  pack_long_name,
  SLOT_SIZE,
  type Entry,
} from './entry';
import { fat32_truncate } from './file';
import {
  erase_slots,
  index_add,
  index_remove,
  load_index,
  reserve_slots,
  transfer_slots,
} from './folder';
import { check_name, fold_name, make_short_name, show_short_name } from './names';
import { node_create, type FatNode, type FatVolume } from './volume';

/** The part of an entry that says what it is called and where it is. */
export type Place = Pick<Entry, 'name' | 'short_name' | 'first_slot' | 'slot' | 'raw'>;

export const DOT_DOT_SLOT = 1;

/** What the `..` of a child of `folder` holds. The root is always called 0. */
export function dot_dot_cluster(volume: FatVolume, folder: FatNode): number {
  return folder === volume.root ? 0 : folder.first_cluster;
}

/**
 * Finds room in `folder` for `node` under `name`, and writes the long name. That means nothing
 * until the caller writes the short entry, `raw`, after it.
 */
export function* prepare_place(
  volume: FatVolume,
  folder: FatNode,
  name: string,
  node: FatNode,
): MaySleep<Place | Errno> {
  const index = check_name(name) || (yield* load_index(volume, folder));
  if (is_err(index)) return index;
  if ((index.by_name.get(fold_name(name)) ?? node) !== node) return EEXIST;

  const short_name = make_short_name(name, (alias) => index.by_name.has(alias));
  const raw = pack_entry(node, short_name);
  const long_name = pack_long_name(show_short_name(short_name) === name ? '' : name, raw);
  const long_slots = long_name.length / SLOT_SIZE;
  const first_slot = yield* reserve_slots(volume, folder, index, long_slots + 1);
  if (is_err(first_slot)) return first_slot;

  const result = yield* transfer_slots(volume, 'write', folder, first_slot, long_name);
  if (is_err(result)) return result;
  return {
    name,
    short_name: show_short_name({ ...short_name, case_flags: 0 }),
    first_slot,
    slot: first_slot + long_slots,
    raw,
  };
}

/** Records in memory that `node` is now at `place` in `folder`. */
export function attach(folder: FatNode, place: Place, node: FatNode): void {
  Object.assign(node, place);
  node.parent = folder;
  if (folder.index) index_add(folder.index, node);
}

/** Records in memory that `node` has no name. */
export function detach(node: FatNode): void {
  if (node.parent?.index) index_remove(node.parent.index, node);
  node.parent = null;
}

/** An empty file with no name. It can be written at leisure, then named by `fat32_rename`. */
export function fat32_new_file(volume: FatVolume): FatNode {
  return node_create(new_entry(ATTR_ARCHIVE, volume.options.now()), null);
}

function* add_entry(
  volume: FatVolume,
  folder: FatNode,
  name: string,
  node: FatNode,
): MaySleep<FatNode | Errno> {
  const place = yield* prepare_place(volume, folder, name, node);
  if (is_err(place)) return place;
  const result = yield* transfer_slots(volume, 'write', folder, place.slot, place.raw);
  if (is_err(result)) return result;
  attach(folder, place, node);
  return node;
}

export function* fat32_create(
  volume: FatVolume,
  folder: FatNode,
  name: string,
): MaySleep<FatNode | Errno> {
  return (
    (yield* begin_change(volume)) ||
    (yield* add_entry(volume, folder, name, fat32_new_file(volume)))
  );
}

export function* fat32_mkdir(
  volume: FatVolume,
  folder: FatNode,
  name: string,
): MaySleep<FatNode | Errno> {
  const chain =
    check_name(name) || (yield* begin_change(volume)) || (yield* find_free_clusters(volume, 1));
  if (is_err(chain)) return chain;
  if (chain.length === 0) return ENOSPC;

  const node = node_create(new_entry(ATTR_DIRECTORY, volume.options.now()), null);
  node.first_cluster = chain[0].first;
  const above = { ...node, first_cluster: dot_dot_cluster(volume, folder) };
  const contents = new Uint8Array(volume.geometry.cluster_size);
  contents.set(pack_entry(node, { base: '.', extension: '', case_flags: 0 }));
  contents.set(
    pack_entry(above, { base: '..', extension: '', case_flags: 0 }),
    DOT_DOT_SLOT * SLOT_SIZE,
  );
  const written =
    (yield* chain_transfer(volume, 'write', chain, 0, contents)) ||
    (yield* link_clusters(volume, [], chain));
  if (is_err(written)) return written;

  const result = yield* add_entry(volume, folder, name, node);
  if (is_err(result)) yield* fat32_truncate(volume, node);
  return result;
}

/** Takes away a node's name. Its contents stay usable until `fat32_truncate` frees them. */
export function* fat32_unlink(volume: FatVolume, node: FatNode): MaySleep<0 | Errno> {
  if (!node.parent) return 0;
  const result = (yield* begin_change(volume)) || (yield* erase_slots(volume, node.parent, node));
  if (!is_err(result)) detach(node);
  return result;
}

export function* check_empty(volume: FatVolume, folder: FatNode): MaySleep<0 | Errno> {
  const index = yield* load_index(volume, folder);
  if (is_err(index)) return index;
  return index.slots.some((holder) => typeof holder === 'object') ? ENOTEMPTY : 0;
}

export function* fat32_rmdir(volume: FatVolume, folder: FatNode): MaySleep<0 | Errno> {
  return (
    (yield* check_empty(volume, folder)) ||
    (yield* fat32_unlink(volume, folder)) ||
    (yield* fat32_truncate(volume, folder))
  );
}
