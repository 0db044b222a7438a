/** Recognises what people mistake for a FAT32 image, so that a refusal can say what to do. */
import { is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';
import { load, SECTOR_SIZE, type BlockDevice } from './block_device';
import { fat_kind } from './boot_sector';
import { get_text } from './fields';

export interface Format {
  readonly name: string;
  readonly advice: string;
}

const COPY_FILES = 'copy its files to a new image from "dragonos disk create"';
const CONVERT = 'convert it with "qemu-img convert -O raw"';
const UNPACK = 'unpack it first';

const SIGNATURES: readonly (readonly [at: number, magic: string, name: string, advice: string])[] =
  [
    [0, 'QFI\xfb', 'a qcow2 image', CONVERT],
    [0, 'KDMV', 'a VMDK image', CONVERT],
    [0, '# Disk DescriptorFile', 'a VMDK image', CONVERT],
    [0, 'conectix', 'a VHD image', CONVERT],
    [0, 'vhdxfile', 'a VHDX image', CONVERT],
    [64, '\x7f\x10\xda\xbe', 'a VDI image', CONVERT],
    [0, '\x1f\x8b', 'compressed with gzip', UNPACK],
    [0, '\xfd7zXZ\0', 'compressed with xz', UNPACK],
    [0, '\x28\xb5\x2f\xfd', 'compressed with zstd', UNPACK],
    [0, 'BZh', 'compressed with bzip2', UNPACK],
    [0, '\x04\x22\x4d\x18', 'compressed with lz4', UNPACK],
    [0, 'PK\x03\x04', 'a compressed zip archive', UNPACK],
    [0, '7z\xbc\xaf', 'a compressed 7z archive', UNPACK],
    [3, 'EXFAT   ', 'exFAT', COPY_FILES],
    [3, 'NTFS    ', 'NTFS', COPY_FILES],
    [0x8001, 'CD001', 'an ISO 9660 disc image', COPY_FILES],
    [0x438, '\x53\xef', 'ext2, ext3 or ext4', COPY_FILES],
  ];

/** Enough to reach the furthest signature. */
const PROBE_SIZE = 0x8200;

/** Names what begins at `position`, which is known not to be FAT32. */
export function* identify_format(
  device: BlockDevice,
  position: number,
): MaySleep<Format | null | Errno> {
  const length = Math.min(PROBE_SIZE, device.sector_count * SECTOR_SIZE - position);
  if (length <= 0) return null;
  const bytes = yield* load(device, position, length);
  if (is_err(bytes)) return bytes;

  const kind = fat_kind(bytes);
  if (kind) return { name: kind, advice: COPY_FILES };
  for (const [at, magic, name, advice] of SIGNATURES) {
    if (get_text(bytes, [at, magic.length]) === magic) return { name, advice };
  }
  return null;
}
