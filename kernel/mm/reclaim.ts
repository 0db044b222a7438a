/**
 * What happens when memory runs short.
 *
 * First the caches give back what they can. If that is not enough, the request fails, and who
 * asks decides how soon: the last few MiB are a reserve that programs may not touch. So the kernel
 * can still write files and end processes, and init, which is usually the shell, still runs.
 */
import { INIT_PID } from '../process/pid';
import { current } from '../sched/current';
import { GFP_USER, type Gfp } from './gfp';

const MIB = 1024 * 1024;
const RESERVE = 4 * MIB;
const RESERVE_FOR_KERNEL_ALONE = 2 * MIB;

/** A cache whose contents can be made again. Neither function may sleep or allocate. */
export interface Shrinker {
  readonly name: string;
  /** The bytes that `shrink` would free now. */
  reclaimable(): number;
  /** May be called from inside any allocation, even the cache's own. */
  shrink(): void;
}

export const shrinkers: Shrinker[] = [];

export function register_shrinker(shrinker: Shrinker): void {
  // The newest goes first, because what it frees may pass into an older one, lower in the kernel.
  shrinkers.unshift(shrinker);
}

export function shrink_caches(): void {
  for (const shrinker of shrinkers) shrinker.shrink();
}

export function reclaimable_bytes(): number {
  return shrinkers.reduce((bytes, shrinker) => bytes + shrinker.reclaimable(), 0);
}

/** The bytes that must stay free after this request. */
export function reserve_for(gfp: Gfp): number {
  if ((gfp & GFP_USER) === 0) return 0;
  return current.pid === INIT_PID ? RESERVE_FOR_KERNEL_ALONE : RESERVE;
}
