/**
 * Taking clusters and giving them back.
 *
 * One rule makes a power cut harmless: nothing on the disk may point at a thing that is not ready.
 * So we fill clusters before we link them, link a chain from its end towards its start, and free a
 * chain only when nothing points at it. The worst that a cut can leave is clusters with no owner.
 */
import { is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { FIRST_CLUSTER, is_cluster } from './boot_sector';
import { chain_append, chain_length, type Chain } from './chain';
import { FAT_END, fat_flush, FAT_FREE, fat_get, fat_set } from './fat';
import { adjust_free_count } from './fsinfo';
import type { FatVolume } from './volume';

/** Finds `wanted` free clusters, or all there are. They stay free until `link_clusters`. */
export function* find_free_clusters(volume: FatVolume, wanted: number): MaySleep<Chain | Errno> {
  const { free, geometry } = volume;
  if (free.exact && free.count !== null) wanted = Math.min(wanted, free.count);

  const chain: Chain = [];
  let found = 0;
  let cluster = free.next;
  for (let tried = 0; found < wanted && tried < geometry.cluster_count; tried++) {
    const entry = yield* fat_get(volume, cluster);
    if (is_err(entry)) return entry;
    if (entry === FAT_FREE) {
      chain_append(chain, cluster, 1);
      found++;
    }
    cluster = is_cluster(geometry, cluster + 1) ? cluster + 1 : FIRST_CLUSTER;
  }
  if (found < wanted) {
    // We have just read the whole table.
    free.count = found;
    free.exact = true;
  }
  return chain;
}

/** Makes free clusters into a chain, and hangs it on the end of `head`, which may be empty. */
export function* link_clusters(volume: FatVolume, head: Chain, added: Chain): MaySleep<0 | Errno> {
  const last = added.at(-1);
  if (!last) return 0;

  let next = FAT_END;
  for (const run of added.toReversed()) {
    for (let cluster = run.first + run.count - 1; cluster >= run.first; cluster--) {
      const result = yield* fat_set(volume, cluster, next);
      if (is_err(result)) return result;
      next = cluster;
    }
  }
  const tail = head.at(-1);
  const joined = tail ? yield* fat_set(volume, tail.first + tail.count - 1, next) : 0;
  if (is_err(joined)) return joined;

  volume.free.next = last.first + last.count - 1;
  return (yield* fat_flush(volume)) || (yield* adjust_free_count(volume, -chain_length(added)));
}

/** Frees a chain to which no directory entry points any more. */
export function* free_chain(volume: FatVolume, chain: Chain): MaySleep<0 | Errno> {
  if (chain.length === 0) return 0;
  for (const run of chain) {
    for (let cluster = run.first; cluster < run.first + run.count; cluster++) {
      const result = yield* fat_set(volume, cluster, FAT_FREE);
      if (is_err(result)) return result;
    }
  }
  // Using freed clusters first keeps a sparse image file small.
  volume.free.next = Math.min(volume.free.next, chain[0].first);
  return (yield* fat_flush(volume)) || (yield* adjust_free_count(volume, chain_length(chain)));
}
