/** One look at an image, for the FAT32 browser. It shows what it can of an image that we refuse. */
import { load } from '../../../kernel/fs/fat32/core/block_device';
import { holds_fat32, read_partition_table } from '../../../kernel/fs/fat32/core/partitions';
import { SECTOR_SIZE } from '../../../machine/types';
import type { Overview, Question, ToPage } from '../../../protocol/fat32';
import { checkVolume } from '../check';
import { DiskError, withCore } from '../core';
import { withVolume } from '../volume';
import { tableStructures, type ReadBytes } from './tableStructures';
import { VolumeAtlas } from './volumeAtlas';
import { bootSectorStructure, fsinfoStructure } from './volumeStructures';

export class Inspector {
  readonly overview: Overview;
  private atlas?: VolumeAtlas;

  /** The file is opened for each read, so that a browser left open never stands in anyone's way. */
  private readonly read: ReadBytes = (position, length) =>
    withCore(this.image, (device) => load(device, position, length));

  constructor(
    private readonly image: string,
    partition?: number,
  ) {
    const table = withCore(image, read_partition_table);
    const choices = table?.partitions.filter((candidate) => candidate.is_fat32) ?? [];
    const chosen = choices.find(({ number }) => number === partition) ?? choices.at(0);
    const start =
      chosen?.start ?? (withCore(image, (device) => holds_fat32(device, 0)) ? 0 : undefined);
    this.overview = {
      partitions: choices.map(({ number }) => number),
      partition: chosen?.number,
      partitionTable: table ? tableStructures(this.read, table) : [],
      bootSector:
        start === undefined ? [] : [bootSectorStructure(start, this.read(start, SECTOR_SIZE))],
      ...this.openVolume(chosen?.number),
    };
  }

  answer(question: Question): ToPage {
    const { atlas } = this;
    if (!atlas)
      return {
        kind: 'detail',
        detail: { kind: 'missing', message: 'The volume cannot be opened.' },
      };
    switch (question.kind) {
      case 'files':
        return atlas.files(question.filter);
      case 'map':
        return atlas.map(question.window, question.favour);
      case 'file':
        return { kind: 'detail', detail: atlas.file(question.path) };
      case 'cluster':
        return { kind: 'detail', detail: atlas.cluster(question.cluster) };
    }
  }

  private openVolume(partition?: number): Pick<Overview, 'fsinfo' | 'volume' | 'refusal'> {
    try {
      return withVolume(this.image, { write: false, partition }, (volume) => {
        const { geometry } = volume.fat;
        this.atlas = new VolumeAtlas(geometry, checkVolume(volume), this.read);
        const at = geometry.fsinfo_position;
        const fsinfo = at === null ? [] : [fsinfoStructure(at, this.read(at, SECTOR_SIZE))];
        return { fsinfo, volume: this.atlas.summary };
      });
    } catch (error) {
      if (!(error instanceof DiskError)) throw error;
      return { fsinfo: [], refusal: error.detail };
    }
  }
}
