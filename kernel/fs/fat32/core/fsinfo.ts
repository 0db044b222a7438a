/**
 * The FSInfo sector remembers how many clusters are free and where to look for one, which saves
 * reading the whole FAT. Both are only hints: a power cut or a careless driver leaves them stale.
 */
import { is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { load, SECTOR_SIZE, write_at, type BlockDevice } from './block_device';
import { FIRST_CLUSTER, is_cluster, type Geometry } from './boot_sector';
import { get_field, set_field } from './fields';
import type { FatVolume } from './volume';

export const FSINFO = {
  FSI_LeadSig: [0, 4],
  FSI_Reserved1: [4, 480],
  FSI_StrucSig: [484, 4],
  FSI_Free_Count: [488, 4],
  FSI_Nxt_Free: [492, 4],
  FSI_TrailSig: [508, 4],
} as const;

export const FSI_LEAD_SIGNATURE = 0x4161_5252;
export const FSI_STRUCT_SIGNATURE = 0x6141_7272;
export const FSI_TRAIL_SIGNATURE = 0xaa55_0000;
export const FSI_UNKNOWN = 0xffff_ffff;

export interface FreeSpace {
  /** A copy of the sector, or null if the volume has no valid one. */
  readonly fsinfo: Uint8Array | null;
  /** Null if unknown. */
  count: number | null;
  /** Whether `count` comes from the FAT itself. */
  exact: boolean;
  /** Where the next search begins. */
  next: number;
}

export function* read_fsinfo(device: BlockDevice, geometry: Geometry): MaySleep<FreeSpace | Errno> {
  const unknown = { fsinfo: null, count: null, exact: false, next: FIRST_CLUSTER };
  if (geometry.fsinfo_position === null) return unknown;
  const fsinfo = yield* load(device, geometry.fsinfo_position, SECTOR_SIZE);
  if (is_err(fsinfo)) return fsinfo;
  if (get_field(fsinfo, FSINFO.FSI_LeadSig) !== FSI_LEAD_SIGNATURE) return unknown;
  if (get_field(fsinfo, FSINFO.FSI_StrucSig) !== FSI_STRUCT_SIGNATURE) return unknown;

  const count = get_field(fsinfo, FSINFO.FSI_Free_Count);
  const next = get_field(fsinfo, FSINFO.FSI_Nxt_Free);
  return {
    fsinfo,
    count: count <= geometry.cluster_count ? count : null,
    exact: false,
    next: is_cluster(geometry, next) ? next : FIRST_CLUSTER,
  };
}

export function* write_fsinfo(volume: FatVolume): MaySleep<0 | Errno> {
  const { fsinfo, count, next } = volume.free;
  if (!fsinfo || volume.geometry.fsinfo_position === null) return 0;
  set_field(fsinfo, FSINFO.FSI_Free_Count, count ?? FSI_UNKNOWN);
  set_field(fsinfo, FSINFO.FSI_Nxt_Free, next);
  return yield* write_at(volume.device, volume.geometry.fsinfo_position, fsinfo);
}

/** Records that `change` more clusters are free. A count that proves impossible is given up. */
export function* adjust_free_count(volume: FatVolume, change: number): MaySleep<0 | Errno> {
  const { free } = volume;
  if (free.count !== null) {
    free.count += change;
    if (free.count < 0 || free.count > volume.geometry.cluster_count) free.count = null;
  }
  return yield* write_fsinfo(volume);
}
