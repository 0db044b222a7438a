/**
 * A survey walks every chain on the volume and notes who owns each cluster. It is the only way to
 * find a cross-link, where two files share clusters and writing one would ruin the other.
 */
import { is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { FIRST_CLUSTER } from './boot_sector';
import {
  ALREADY_SEEN,
  chain_contains,
  chain_damage,
  walk_chain,
  type Chain,
  type Walk,
} from './chain';
import { is_folder, type Entry, type Listing } from './entry';
import { read_listing } from './folder';
import { entry_key, type FatVolume } from './volume';

/** Naming the other side of a cross-link is slow, and past this many it no longer helps. */
const MAX_EXPLAINED_FAULTS = 200;

/** A file or folder, with the clusters that it was the first to claim. */
export interface Owner {
  readonly path: string;
  readonly entry: Entry;
  readonly parent: Owner | null;
  readonly chain: Chain;
  /** For a folder that could be read. */
  listing?: Listing;
}

export interface Fault {
  readonly owner: Owner;
  /** The other side of a cross-link. */
  readonly partner?: Owner;
  readonly cluster?: number;
  readonly message: string;
}

export interface Survey {
  /** The root first, and each folder before its children. */
  readonly owners: Owner[];
  readonly faults: Fault[];
  /** One bit for each cluster. */
  readonly owned: Uint8Array;
}

export function is_owned(survey: Survey, cluster: number): boolean {
  return (survey.owned[cluster >> 3] & (1 << (cluster & 7))) !== 0;
}

function explain(survey: Survey, owner: Owner, walk: Walk, damage: string): Fault {
  const cluster = walk.fault?.cluster;
  const fault = (reason: string): Fault => ({
    owner,
    cluster,
    message: `${owner.path}: ${reason}`,
  });
  if (walk.fault?.reason !== ALREADY_SEEN) return fault(damage);

  const shared = walk.fault.cluster;
  if (chain_contains(owner.chain, shared)) return fault(damage);
  const partner =
    survey.faults.length < MAX_EXPLAINED_FAULTS
      ? survey.owners.find((other) => chain_contains(other.chain, shared))
      : undefined;
  for (let above = owner.parent; above && is_folder(owner.entry); above = above.parent) {
    if (above === partner) return fault('the folder contains itself');
  }
  const other = partner?.path ?? 'another file';
  return { ...fault(`it is cross-linked with ${other} at cluster ${shared}`), partner };
}

/** Each cluster is claimed once, so however the volume is damaged the walk ends. */
export function* survey_volume(volume: FatVolume): MaySleep<Survey | Errno> {
  const owned = new Uint8Array(Math.ceil((FIRST_CLUSTER + volume.geometry.cluster_count) / 8));
  const survey: Survey = { owners: [], faults: [], owned };
  const claim = (cluster: number): boolean => {
    if (is_owned(survey, cluster)) return false;
    owned[cluster >> 3] |= 1 << (cluster & 7);
    return true;
  };

  const queue: { entry: Entry; parent: Owner | null }[] = [{ entry: volume.root, parent: null }];
  for (const { entry, parent } of queue) {
    const walk = yield* walk_chain(volume, entry.first_cluster, claim);
    if (is_err(walk)) return walk;
    const path = parent ? `${parent.parent ? parent.path : ''}/${entry.name}` : '/';
    const owner: Owner = { path, entry, parent, chain: walk.chain };
    survey.owners.push(owner);

    const damage = chain_damage(volume.geometry, entry, walk);
    if (damage) {
      survey.faults.push(explain(survey, owner, walk, damage));
    } else if (is_folder(entry)) {
      const listing = yield* read_listing(volume, walk.chain);
      if (is_err(listing)) return listing;
      owner.listing = listing;
      for (const child of listing.entries) queue.push({ entry: child, parent: owner });
    }
  }
  return survey;
}

/** Surveys the volume, once. If it is damaged it becomes read-only, and bad chains unreadable. */
export function* fat32_verify(volume: FatVolume): MaySleep<0 | Errno> {
  if (volume.damage) return 0;
  const survey = yield* survey_volume(volume);
  if (is_err(survey)) return survey;

  volume.damage = new Map();
  for (const { owner, partner, message } of survey.faults) {
    volume.read_only ??= `the volume is damaged: ${message}`;
    volume.damage.set(entry_key(owner.parent?.entry, owner.entry), message);
    // Of two files that share clusters, we cannot tell whose the bytes are.
    if (partner && !is_folder(partner.entry)) {
      volume.damage.set(entry_key(partner.parent?.entry, partner.entry), message);
    }
  }
  return 0;
}
