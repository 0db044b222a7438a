/**
 * The first sector of a volume says where everything else is:
 *
 *     | boot sector, FSInfo, spare | FAT | its copy | cluster 2 | cluster 3 | ...
 *       reserved sectors                              files and folders
 *
 * Field names are those of Microsoft's FAT specification.
 */
import { is_power_of_2 } from '../../../lib/math';
import { get_field } from './fields';

export const BOOT_SECTOR = {
  BS_jmpBoot: [0, 3],
  BS_OEMName: [3, 8],
  BPB_BytesPerSec: [11, 2],
  BPB_SecPerClus: [13, 1],
  BPB_RsvdSecCnt: [14, 2],
  BPB_NumFATs: [16, 1],
  BPB_RootEntCnt: [17, 2],
  BPB_TotSec16: [19, 2],
  BPB_Media: [21, 1],
  BPB_FATSz16: [22, 2],
  BPB_SecPerTrk: [24, 2],
  BPB_NumHeads: [26, 2],
  BPB_HiddSec: [28, 4],
  BPB_TotSec32: [32, 4],
  BPB_FATSz32: [36, 4],
  BPB_ExtFlags: [40, 2],
  BPB_FSVer: [42, 2],
  BPB_RootClus: [44, 4],
  BPB_FSInfo: [48, 2],
  BPB_BkBootSec: [50, 2],
  BS_DrvNum: [64, 1],
  BS_BootSig: [66, 1],
  BS_VolID: [67, 4],
  BS_VolLab: [71, 11],
  BS_FilSysType: [82, 8],
  BS_TrailSig: [510, 2],
} as const;

export const BOOT_SIGNATURE = 0xaa55;
export const SECTOR_SIZES: readonly number[] = [512, 1024, 2048, 4096];

/** Entries 0 and 1 of the FAT are reserved, so clusters are numbered from 2. */
export const FIRST_CLUSTER = 2;
export const FAT_ENTRY_SIZE = 4;
const MAX_CLUSTER_COUNT = 0x0fff_fff5;
const MIN_FAT16_CLUSTER_COUNT = 4085;

const EXT_FLAGS_NO_MIRRORING = 0x80;
const EXT_FLAGS_ACTIVE_FAT = 0x0f;

/** Sizes are in bytes, and positions are bytes from the start of the disk. */
export interface Geometry {
  readonly start: number;
  readonly size: number;
  readonly sector_size: number;
  readonly cluster_size: number;
  readonly cluster_count: number;
  /** The copies of the FAT that are in use. We read the first and write them all. */
  readonly fat_positions: readonly number[];
  readonly data_position: number;
  readonly root_cluster: number;
  readonly fsinfo_position: number | null;
}

function total_sectors(boot: Uint8Array): number {
  return get_field(boot, BOOT_SECTOR.BPB_TotSec16) || get_field(boot, BOOT_SECTOR.BPB_TotSec32);
}

/** Which FAT this is the boot sector of, if any. */
export function fat_kind(boot: Uint8Array): 'FAT12' | 'FAT16' | 'FAT32' | null {
  const sector_size = get_field(boot, BOOT_SECTOR.BPB_BytesPerSec);
  const cluster_sectors = get_field(boot, BOOT_SECTOR.BPB_SecPerClus);
  const reserved = get_field(boot, BOOT_SECTOR.BPB_RsvdSecCnt);
  const fat_count = get_field(boot, BOOT_SECTOR.BPB_NumFATs);
  if (!SECTOR_SIZES.includes(sector_size) || !is_power_of_2(cluster_sectors)) return null;
  if (reserved === 0 || fat_count === 0) return null;

  // The specification goes by the cluster count, but mkfs.vfat makes FAT32 volumes that are too
  // small by that rule, and DragonOS's own disk is one.
  const fat16_sectors = get_field(boot, BOOT_SECTOR.BPB_FATSz16);
  if (fat16_sectors === 0) return 'FAT32';

  const root_sectors = Math.ceil((get_field(boot, BOOT_SECTOR.BPB_RootEntCnt) * 32) / sector_size);
  const data_sectors = total_sectors(boot) - reserved - fat_count * fat16_sectors - root_sectors;
  return Math.floor(data_sectors / cluster_sectors) < MIN_FAT16_CLUSTER_COUNT ? 'FAT12' : 'FAT16';
}

/** Decodes the boot sector of a FAT32 volume that begins at `start`, or says what is wrong. */
export function parse_boot_sector(boot: Uint8Array, start: number): Geometry | string {
  const sector_size = get_field(boot, BOOT_SECTOR.BPB_BytesPerSec);
  const cluster_size = get_field(boot, BOOT_SECTOR.BPB_SecPerClus) * sector_size;
  const reserved = get_field(boot, BOOT_SECTOR.BPB_RsvdSecCnt);
  const fat_count = get_field(boot, BOOT_SECTOR.BPB_NumFATs);
  const fat_size = get_field(boot, BOOT_SECTOR.BPB_FATSz32) * sector_size;
  const size = total_sectors(boot) * sector_size;
  if (get_field(boot, BOOT_SECTOR.BPB_FSVer) !== 0) return 'BPB_FSVer is not 0';

  const data_offset = reserved * sector_size + fat_count * fat_size;
  const cluster_count = Math.min(
    Math.floor((size - data_offset) / cluster_size),
    fat_size / FAT_ENTRY_SIZE - FIRST_CLUSTER,
  );
  if (cluster_count < 1) return 'its sizes leave no room for clusters';
  if (cluster_count > MAX_CLUSTER_COUNT) return 'it has more clusters than FAT32 can number';

  let fat_positions = Array.from(
    { length: fat_count },
    (_, i) => start + reserved * sector_size + i * fat_size,
  );
  const flags = get_field(boot, BOOT_SECTOR.BPB_ExtFlags);
  if (flags & EXT_FLAGS_NO_MIRRORING) {
    const active = flags & EXT_FLAGS_ACTIVE_FAT;
    if (active >= fat_count) return 'BPB_ExtFlags names a FAT that does not exist';
    fat_positions = [fat_positions[active]];
  }

  const fsinfo = get_field(boot, BOOT_SECTOR.BPB_FSInfo);
  const geometry: Geometry = {
    start,
    size,
    sector_size,
    cluster_size,
    cluster_count,
    fat_positions,
    data_position: start + data_offset,
    root_cluster: get_field(boot, BOOT_SECTOR.BPB_RootClus),
    fsinfo_position: fsinfo > 0 && fsinfo < reserved ? start + fsinfo * sector_size : null,
  };
  return is_cluster(geometry, geometry.root_cluster) ? geometry : 'BPB_RootClus is not a cluster';
}

export function is_cluster(geometry: Geometry, cluster: number): boolean {
  return cluster >= FIRST_CLUSTER && cluster < FIRST_CLUSTER + geometry.cluster_count;
}

export function cluster_position(geometry: Geometry, cluster: number): number {
  return geometry.data_position + (cluster - FIRST_CLUSTER) * geometry.cluster_size;
}

/** How many clusters it takes to hold `bytes`. */
export function clusters_for(geometry: Geometry, bytes: number): number {
  return Math.ceil(bytes / geometry.cluster_size);
}
