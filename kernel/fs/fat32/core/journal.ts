/**
 * A journal with room for one rename.
 *
 * A disk changes one sector at a time, and a rename can need three. So we first write down what
 * we mean to do, in bytes of the FSInfo sector that other systems ignore, and wipe the note when
 * it is done. If the power fails in between, the next mount finds the note and finishes the job.
 */
import { is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { load, SECTOR_SIZE, write_at } from './block_device';
import { chain_damage, walk_chain } from './chain';
import { parse_folder, SLOT_SIZE } from './entry';
import { field_bytes, get_field, get_text, same_bytes, set_field, set_text } from './fields';
import { FSINFO, write_fsinfo } from './fsinfo';
import { is_owned, survey_volume } from './survey';
import type { FatVolume } from './volume';

/** A change to the directory slot at `position` on the disk. */
export interface SlotEdit {
  readonly position: number;
  readonly before: Uint8Array;
  readonly after: Uint8Array;
}

const NOTE_MAGIC = 'RENAMING';
const NOTE = { magic: [0, 8], edit_count: [8, 1] } as const;
/** `offset` counts from the start of the volume, which may be copied to another disk. */
const RECORD = { offset: [0, 8], before: [8, SLOT_SIZE], after: [40, SLOT_SIZE] } as const;
const FIRST_RECORD = 16;
const RECORD_SIZE = 72;
const MAX_EDITS = 3;

function note_bytes(volume: FatVolume): Uint8Array | null {
  return volume.free.fsinfo && field_bytes(volume.free.fsinfo, FSINFO.FSI_Reserved1);
}

/** Writes the note; with no edits, wipes it. A volume without FSInfo goes unprotected. */
function* write_note(volume: FatVolume, edits: readonly SlotEdit[]): MaySleep<0 | Errno> {
  const note = note_bytes(volume);
  if (!note) return 0;
  note.fill(0, 0, FIRST_RECORD + MAX_EDITS * RECORD_SIZE);
  if (edits.length > 0) set_text(note, NOTE.magic, NOTE_MAGIC);
  set_field(note, NOTE.edit_count, edits.length);
  edits.forEach((edit, i) => {
    const record = note.subarray(FIRST_RECORD + i * RECORD_SIZE);
    set_field(record, RECORD.offset, edit.position - volume.geometry.start);
    field_bytes(record, RECORD.before).set(edit.before);
    field_bytes(record, RECORD.after).set(edit.after);
  });
  return yield* write_fsinfo(volume);
}

/** The edits of an interrupted rename. Usually there are none. */
export function read_note(volume: FatVolume): SlotEdit[] {
  const note = note_bytes(volume);
  if (!note || get_text(note, NOTE.magic) !== NOTE_MAGIC) return [];
  return Array.from({ length: Math.min(get_field(note, NOTE.edit_count), MAX_EDITS) }, (_, i) => {
    const record = note.slice(FIRST_RECORD + i * RECORD_SIZE);
    return {
      position: volume.geometry.start + get_field(record, RECORD.offset),
      before: field_bytes(record, RECORD.before),
      after: field_bytes(record, RECORD.after),
    };
  });
}

function* write_edits(volume: FatVolume, edits: readonly SlotEdit[]): MaySleep<0 | Errno> {
  for (const { position, after } of edits) {
    const result = yield* write_at(volume.device, position, after);
    if (is_err(result)) return result;
  }
  return yield* write_note(volume, []);
}

/** Makes all the edits or, if the power fails early, none. The last one names the moved file. */
export function* apply_edits(volume: FatVolume, edits: readonly SlotEdit[]): MaySleep<0 | Errno> {
  const start = edits[0].position - (edits[0].position % SECTOR_SIZE);
  if (edits.some(({ position }) => position < start || position >= start + SECTOR_SIZE)) {
    return (yield* write_note(volume, edits)) || (yield* write_edits(volume, edits));
  }
  // One sector needs no journal.
  const sector = yield* load(volume.device, start, SECTOR_SIZE);
  if (is_err(sector)) return sector;
  for (const { position, after } of edits) sector.set(after, position - start);
  return yield* write_at(volume.device, start, sector);
}

/**
 * Whether the rename stopped halfway and can still be finished. Another system may have used the
 * volume since, so the slots must be as we left them and the moved chain whole and ownerless.
 */
function* can_finish(volume: FatVolume, edits: readonly SlotEdit[]): MaySleep<boolean | Errno> {
  const { geometry } = volume;
  for (const [i, { position, before, after }] of edits.entries()) {
    if (position < geometry.data_position || position >= geometry.start + geometry.size)
      return false;
    const now = yield* load(volume.device, position, SLOT_SIZE);
    if (is_err(now)) return now;
    const done = i < edits.length - 1 && same_bytes(now, after);
    const waiting = i > 0 && same_bytes(now, before);
    if (!done && !waiting) return false;
  }

  const moved = parse_folder(edits[edits.length - 1].after).entries.at(0);
  const survey = yield* survey_volume(volume);
  if (is_err(survey)) return survey;
  if (!moved || survey.faults.length > 0) return false;
  let steps = 0;
  const is_ownerless = (cluster: number): boolean =>
    !is_owned(survey, cluster) && ++steps <= geometry.cluster_count;
  const walk = yield* walk_chain(volume, moved.first_cluster, is_ownerless);
  return is_err(walk) ? walk : chain_damage(geometry, moved, walk) === null;
}

/** Finishes an interrupted rename, if there is one. For mount, before any folder is read. */
export function* replay_journal(volume: FatVolume): MaySleep<0 | Errno> {
  const edits = read_note(volume);
  if (edits.length === 0) return 0;
  const finish = yield* can_finish(volume, edits);
  return is_err(finish) ? finish : yield* write_edits(volume, finish ? edits : []);
}
