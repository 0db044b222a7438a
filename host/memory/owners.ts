/** Joins what the kernel says each frame is for with who the page tables say is using it. */
import {
  OWNER_KINDS,
  type OwnerKind,
  type PhysicalMap,
  type TaskName,
} from '../../protocol/memory';
import type { OwnedRun, Space } from './books';
import { MAPPED_BY_SEVERAL, UNMAPPED } from './mappings';

interface Tally {
  readonly kind: OwnerKind;
  readonly task?: TaskName;
  frames: number;
}

/** For each frame, an index into `OWNER_KINDS`. An owner that a user has added counts as kernel. */
export function expandRuns(runs: readonly OwnedRun[], frameCount: number): Uint8Array {
  const kinds = new Uint8Array(frameCount).fill(OWNER_KINDS.indexOf('firmware'));
  let first = 0;
  for (const { owner, frames } of runs) {
    const kind = OWNER_KINDS.find((known) => known === owner) ?? 'kernel';
    kinds.fill(OWNER_KINDS.indexOf(kind), first, first + frames);
    first += frames;
  }
  return kinds;
}

export function ownerKind(kinds: Uint8Array, mappers: Int32Array, frame: number): OwnerKind {
  return mappers[frame] === MAPPED_BY_SEVERAL ? 'shared' : OWNER_KINDS[kinds[frame]];
}

export function physicalMap(
  kinds: Uint8Array,
  mappers: Int32Array,
  spaces: readonly Space[],
): PhysicalMap {
  const owners: Tally[] = OWNER_KINDS.map((kind) => ({ kind, frames: 0 }));
  for (const { pid, name } of spaces)
    owners.push({ kind: 'process', task: { pid, name }, frames: 0 });

  const runs: [number, number][] = [];
  let run: [number, number] = [-1, 0];
  for (let frame = 0; frame < kinds.length; frame++) {
    let owner = kinds[frame];
    if (mappers[frame] !== UNMAPPED) {
      const kind = ownerKind(kinds, mappers, frame);
      owner =
        kind === 'process' ? OWNER_KINDS.length + mappers[frame] - 1 : OWNER_KINDS.indexOf(kind);
    }
    if (run[0] !== owner) runs.push((run = [owner, 0]));
    run[1]++;
    owners[owner].frames++;
  }
  return { owners, runs };
}
