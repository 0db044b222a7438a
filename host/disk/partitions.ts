/** The FAT32 volumes of an image, for a user who has to choose among them. */
import { load, SECTOR_SIZE } from '../../kernel/fs/fat32/core/block_device';
import { BOOT_SECTOR } from '../../kernel/fs/fat32/core/boot_sector';
import { get_text } from '../../kernel/fs/fat32/core/fields';
import { read_partition_table } from '../../kernel/fs/fat32/core/partitions';
import { printable, withCore } from './core';

export interface Fat32Partition {
  readonly number: number;
  readonly label: string;
  readonly size: number;
}

/** Empty for an image with no partition table. */
export function fat32Partitions(file: string): Fat32Partition[] {
  return (withCore(file, read_partition_table)?.partitions ?? [])
    .filter((partition) => partition.is_fat32)
    .map(({ number, start, size }) => {
      const boot = withCore(file, (device) => load(device, start, SECTOR_SIZE));
      return { number, size, label: printable(get_text(boot, BOOT_SECTOR.BS_VolLab).trim()) };
    });
}
