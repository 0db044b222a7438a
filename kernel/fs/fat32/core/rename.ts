/**
 * Renaming moves a short entry; the file's clusters stay where they are.
 *
 * The old entry must go before the new one comes, or a power cut would leave two names with one
 * chain. But a cut in between would then lose the file, so the steps go through the journal.
 */
import { EINVAL, EISDIR, ENOTDIR, is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { load } from './block_device';
import { chain_locate, load_chain } from './chain';
import { begin_change } from './change';
import { is_folder, pack_entry, SHORT_ENTRY, SLOT_DELETED, SLOT_SIZE } from './entry';
import { field_bytes, get_text, set_field } from './fields';
import { erase_slots } from './folder';
import { apply_edits, type SlotEdit } from './journal';
import {
  attach,
  check_empty,
  detach,
  DOT_DOT_SLOT,
  dot_dot_cluster,
  prepare_place,
  type Place,
} from './tree';
import type { FatNode, FatVolume } from './volume';

/** An edit that so far changes nothing. */
function* begin_edit(volume: FatVolume, folder: FatNode, slot: number): MaySleep<SlotEdit | Errno> {
  const chain = yield* load_chain(volume, folder);
  if (is_err(chain)) return chain;
  const { position } = chain_locate(volume.geometry, chain, slot * SLOT_SIZE);
  const before = yield* load(volume.device, position, SLOT_SIZE);
  return is_err(before) ? before : { position, before, after: before.slice() };
}

/** The node takes over the slots of the file that it replaces, and so the spelling of its name. */
function* take_place_of(
  volume: FatVolume,
  replaced: FatNode,
  node: FatNode,
): MaySleep<Place | Errno> {
  if (is_folder(replaced) !== is_folder(node)) return is_folder(replaced) ? EISDIR : ENOTDIR;
  const empty = is_folder(replaced) ? yield* check_empty(volume, replaced) : 0;
  if (is_err(empty)) return empty;

  const raw = pack_entry(node);
  for (const field of [SHORT_ENTRY.DIR_Name, SHORT_ENTRY.DIR_NTRes]) {
    field_bytes(raw, field).set(field_bytes(replaced.raw, field));
  }
  const { name, short_name, first_slot, slot } = replaced;
  return { name, short_name, first_slot, slot, raw };
}

function* plan_edits(
  volume: FatVolume,
  folder: FatNode,
  place: Place,
  node: FatNode,
): MaySleep<SlotEdit[] | Errno> {
  const edits: SlotEdit[] = [];
  if (node.parent) {
    const leave = yield* begin_edit(volume, node.parent, node.slot);
    if (is_err(leave)) return leave;
    leave.after[0] = SLOT_DELETED;
    edits.push(leave);
  }
  if (is_folder(node) && node.parent !== folder) {
    const dot_dot = yield* begin_edit(volume, node, DOT_DOT_SLOT);
    if (is_err(dot_dot)) return dot_dot;
    const cluster = dot_dot_cluster(volume, folder);
    set_field(dot_dot.after, SHORT_ENTRY.DIR_FstClusHI, cluster >>> 16);
    set_field(dot_dot.after, SHORT_ENTRY.DIR_FstClusLO, cluster & 0xffff);
    if (get_text(dot_dot.before, SHORT_ENTRY.DIR_Name).trimEnd() === '..') edits.push(dot_dot);
  }
  const arrive = yield* begin_edit(volume, folder, place.slot);
  if (is_err(arrive)) return arrive;
  arrive.after.set(place.raw);
  return [...edits, arrive];
}

/**
 * Moves `node` into `folder` as `name`. `replaced` is the other node that has that name, if there
 * is one: it is left without a name, and the caller frees it with `fat32_truncate`.
 */
export function* fat32_rename(
  volume: FatVolume,
  folder: FatNode,
  name: string,
  node: FatNode,
  replaced: FatNode | null,
): MaySleep<0 | Errno> {
  for (let above: FatNode | null = folder; above; above = above.parent) {
    if (above === node) return EINVAL;
  }
  const place =
    (yield* begin_change(volume)) ||
    (replaced
      ? yield* take_place_of(volume, replaced, node)
      : yield* prepare_place(volume, folder, name, node));
  if (is_err(place)) return place;
  const edits = yield* plan_edits(volume, folder, place, node);
  if (is_err(edits)) return edits;
  const applied = yield* apply_edits(volume, edits);
  if (is_err(applied)) return applied;

  const { parent, first_slot, slot } = node;
  detach(node);
  if (replaced) detach(replaced);
  attach(folder, place, node);
  return parent && first_slot < slot ? yield* erase_slots(volume, parent, { first_slot, slot }) : 0;
}
