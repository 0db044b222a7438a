/** The gate that every change to a volume passes first. */
import { EROFS, is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { fat_count_free } from './fat';
import { fat32_verify } from './survey';
import type { FatVolume } from './volume';

/** A FAT of up to 8 MiB is quick to count. With a larger one we live with FSInfo's hint. */
const MAX_CLUSTERS_TO_COUNT = 2 * 1024 * 1024;

/** Refuses if the volume is read-only or damaged. The first call also mends a stale free count. */
export function* begin_change(volume: FatVolume): MaySleep<0 | Errno> {
  const verified = volume.read_only ? 0 : yield* fat32_verify(volume);
  if (is_err(verified)) return verified;
  if (volume.read_only) {
    volume.options.report(volume.read_only);
    return EROFS;
  }

  if (!volume.free.exact && volume.geometry.cluster_count <= MAX_CLUSTERS_TO_COUNT) {
    const count = yield* fat_count_free(volume);
    if (is_err(count)) return count;
    volume.free.count = count;
    volume.free.exact = true;
  }
  return 0;
}
