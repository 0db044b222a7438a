/** The FAT32 volumes of an image, for a user who has to choose among them. */
import { BOOT_SECTOR } from '../../kernel/fs/fat32/core/boot_sector';
import { get_text } from '../../kernel/fs/fat32/core/fields';
import { read_partition_table } from '../../kernel/fs/fat32/core/partitions';
import { SECTOR_SIZE } from '../../machine/types';
import { CoreRunner, printable } from './core';
import { openImage } from './image';

export interface Fat32Partition {
  readonly number: number;
  readonly label: string;
  readonly size: number;
}

/** Empty for an image with no partition table. */
export function fat32Partitions(file: string): Fat32Partition[] {
  const image = openImage(file, { write: false });
  try {
    const core = new CoreRunner(image);
    const table = core.run(`open ${file}`, read_partition_table(core.device));
    const boot = new Uint8Array(SECTOR_SIZE);
    return (table?.partitions ?? [])
      .filter((partition) => partition.is_fat32)
      .map(({ number, start, size }) => {
        image.read(start / SECTOR_SIZE, boot);
        return { number, size, label: printable(get_text(boot, BOOT_SECTOR.BS_VolLab).trim()) };
      });
  } finally {
    image.close();
  }
}
