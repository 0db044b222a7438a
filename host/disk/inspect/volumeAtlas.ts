/** A checked volume, arranged to answer questions about its files and clusters. */
import {
  cluster_position,
  FAT_ENTRY_SIZE,
  FIRST_CLUSTER,
  is_cluster,
  type Geometry,
} from '../../../kernel/fs/fat32/core/boot_sector';
import { chain_length, chain_locate } from '../../../kernel/fs/fat32/core/chain';
import { is_folder, SLOT_SIZE } from '../../../kernel/fs/fat32/core/entry';
import { FAT_ENTRY_MASK } from '../../../kernel/fs/fat32/core/fat';
import { get_field } from '../../../kernel/fs/fat32/core/fields';
import { fold_name } from '../../../kernel/fs/fat32/core/names';
import type { Owner } from '../../../kernel/fs/fat32/core/survey';
import {
  MAP_CELLS,
  type ClusterMap,
  type Detail,
  type FileList,
  type FileRow,
  type MapCell,
  type MapWindow,
  type Structure,
  type VolumeSummary,
} from '../../../protocol/fat32';
import type { CheckResult } from '../check';
import { ClusterIndex } from './clusterIndex';
import type { ReadBytes } from './tableStructures';
import { fatEntryStructure, slotStructure } from './volumeStructures';

/** More rows, fragments or findings than this are not sent to the page. */
const MAX_LISTED = 500;

export class VolumeAtlas {
  readonly summary: VolumeSummary;
  private readonly clusters: ClusterIndex;
  /** Numbered in the order of the disk, so that neighbours differ in colour. */
  private readonly colours = new Map<Owner, number>();
  private readonly faults = new Map<Owner, string[]>();
  private readonly byPath: Owner[];

  constructor(
    private readonly geometry: Geometry,
    check: CheckResult,
    private readonly read: ReadBytes,
  ) {
    this.clusters = new ClusterIndex(geometry, check);
    for (const { owner } of this.clusters.runs) {
      if (typeof owner === 'object' && !this.colours.has(owner))
        this.colours.set(owner, this.colours.size);
    }
    for (const { owner, partner, message } of check.survey.faults) {
      for (const side of partner ? [owner, partner] : [owner]) {
        this.faults.set(side, [...(this.faults.get(side) ?? []), message]);
      }
    }
    this.byPath = check.survey.owners.toSorted((a, b) => (a.path < b.path ? -1 : 1));

    const last = this.clusters.runs.at(-1);
    this.summary = {
      clusterSize: geometry.cluster_size,
      clusterCount: geometry.cluster_count,
      freeClusters: check.freeClusters,
      lastUsed: last ? last.first + last.count - 1 : FIRST_CLUSTER,
      findings: check.findings.slice(0, MAX_LISTED),
    };
  }

  files(filter: string): FileList {
    const wanted = fold_name(filter);
    const matches = this.byPath.filter((owner) => fold_name(owner.path).includes(wanted));
    const rows = matches.slice(0, MAX_LISTED).map((owner) => this.row(owner));
    return { kind: 'files', rows, total: matches.length };
  }

  map(window: MapWindow, favour?: string): ClusterMap {
    const owners = new Map<Owner, number>();
    const cells = Array.from({ length: MAP_CELLS }, (_, i): MapCell => {
      const first = window.first + i * window.span;
      const real = this.clusters.firstReal(first, first + window.span);
      const runs = this.clusters.between(first, first + window.span);
      const run =
        runs.find(({ owner }) => typeof owner === 'object' && owner.path === favour) ??
        runs.find(({ owner }) => typeof owner === 'string') ??
        runs.at(0);
      if (!run) return { cluster: real ?? first, owner: real === undefined ? 'absent' : 'free' };

      const cluster = Math.max(first, run.first);
      if (typeof run.owner === 'string') return { cluster, owner: run.owner };
      const index = owners.get(run.owner) ?? owners.size;
      owners.set(run.owner, index);
      return { cluster, owner: index };
    });
    return {
      kind: 'map',
      window,
      cells,
      owners: [...owners.keys()].map((owner) => this.row(owner)),
    };
  }

  file(path: string): Detail {
    const owner = this.byPath.find((other) => other.path === path);
    if (!owner) return { kind: 'missing', message: `${path} is not on the volume.` };
    return {
      ...this.row(owner),
      kind: 'file',
      clusterCount: chain_length(owner.chain),
      chain: owner.chain.slice(0, MAX_LISTED),
      faults: this.faults.get(owner) ?? [],
      entries: this.slots(owner),
    };
  }

  cluster(cluster: number): Detail {
    const { geometry } = this;
    if (!Number.isInteger(cluster) || !is_cluster(geometry, cluster)) {
      const last = FIRST_CLUSTER + geometry.cluster_count - 1;
      return {
        kind: 'missing',
        message: `Clusters here are numbered from ${FIRST_CLUSTER} to ${last}.`,
      };
    }
    const fatEntries = geometry.fat_positions.map((fat, i) => {
      const at = fat + cluster * FAT_ENTRY_SIZE;
      return fatEntryStructure(i + 1, at, this.read(at, FAT_ENTRY_SIZE));
    });
    const next =
      get_field(Uint8Array.from(fatEntries[0].bytes), [0, FAT_ENTRY_SIZE]) & FAT_ENTRY_MASK;
    const run = this.clusters.between(cluster, cluster + 1).at(0);
    const position = cluster_position(geometry, cluster);
    return {
      kind: 'cluster',
      cluster,
      position,
      fatEntries,
      next: is_cluster(geometry, next) ? next : undefined,
      owner:
        typeof run?.owner === 'object'
          ? {
              path: run.owner.path,
              offset: (run.index + cluster - run.first) * geometry.cluster_size,
            }
          : (run?.owner ?? 'free'),
      bytes: [...this.read(position, geometry.cluster_size)],
    };
  }

  private row(owner: Owner): FileRow {
    return {
      path: owner.path,
      isFolder: is_folder(owner.entry),
      size: owner.entry.size,
      fragments: owner.chain.length,
      colour: this.colours.get(owner) ?? 0,
      isDamaged: this.faults.has(owner),
    };
  }

  private slots({ parent, entry }: Owner): Structure[] {
    if (!parent) return [];
    return Array.from({ length: entry.slot - entry.first_slot + 1 }, (_, i) => {
      const slot = entry.first_slot + i;
      const { position } = chain_locate(this.geometry, parent.chain, slot * SLOT_SIZE);
      return slotStructure(
        slot === entry.slot ? 'short' : 'long',
        position,
        this.read(position, SLOT_SIZE),
      );
    });
  }
}
