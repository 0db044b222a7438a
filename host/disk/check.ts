/** `dragonos disk check`: everything that is wrong with a volume. It changes nothing. */
import { load } from '../../kernel/fs/fat32/core/block_device';
import {
  clusters_for,
  FAT_ENTRY_SIZE,
  FIRST_CLUSTER,
} from '../../kernel/fs/fat32/core/boot_sector';
import { chain_length } from '../../kernel/fs/fat32/core/chain';
import { is_folder, type Listing } from '../../kernel/fs/fat32/core/entry';
import { FAT_BAD, FAT_ENTRY_MASK, FAT_FREE } from '../../kernel/fs/fat32/core/fat';
import { read_note } from '../../kernel/fs/fat32/core/journal';
import { fold_name } from '../../kernel/fs/fat32/core/names';
import {
  is_owned,
  survey_volume,
  type Owner,
  type Survey,
} from '../../kernel/fs/fat32/core/survey';
import type { Finding } from '../../protocol/fat32';
import type { Volume } from './volume';

const FAT_STEP_ENTRIES = 256 * 1024;
const EMPTY_STEP = Buffer.alloc(FAT_STEP_ENTRIES * FAT_ENTRY_SIZE);

/** Neighbouring clusters that are in use but belong to no file. */
export interface UnownedRun {
  readonly first: number;
  count: number;
  readonly kind: 'lost' | 'bad';
}

export interface CheckResult {
  /** The gravest first. */
  readonly findings: Finding[];
  readonly survey: Survey;
  readonly unowned: UnownedRun[];
  readonly freeClusters: number;
}

interface FatScan {
  readonly unowned: UnownedRun[];
  freeClusters: number;
  /** The first cluster on which the copies of the FAT disagree. */
  mismatch?: number;
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

function readBytes(volume: Volume, position: number, length: number): Buffer {
  const bytes = volume.core.run(`read ${volume.file}`, load(volume.core.device, position, length));
  return Buffer.from(bytes.buffer);
}

function scanFat(volume: Volume, survey: Survey): FatScan {
  const { fat_positions, cluster_count } = volume.fat.geometry;
  const end = FIRST_CLUSTER + cluster_count;
  const scan: FatScan = { unowned: [], freeClusters: 0 };
  for (let first = 0; first < end; first += FAT_STEP_ENTRIES) {
    const count = Math.min(FAT_STEP_ENTRIES, end - first);
    const [fat, ...copies] = fat_positions.map((position) =>
      readBytes(volume, position + first * FAT_ENTRY_SIZE, count * FAT_ENTRY_SIZE),
    );
    const other = scan.mismatch === undefined && copies.find((copy) => !copy.equals(fat));
    if (other) {
      scan.mismatch =
        first + Math.floor(other.findIndex((byte, i) => byte !== fat[i]) / FAT_ENTRY_SIZE);
    }
    if (first > 0 && fat.equals(EMPTY_STEP)) {
      scan.freeClusters += count;
      continue;
    }
    for (let cluster = Math.max(first, FIRST_CLUSTER); cluster < first + count; cluster++) {
      const entry = fat.readUInt32LE((cluster - first) * FAT_ENTRY_SIZE) & FAT_ENTRY_MASK;
      if (entry === FAT_FREE) scan.freeClusters++;
      if (entry === FAT_FREE || is_owned(survey, cluster)) continue;
      const kind = entry === FAT_BAD ? 'bad' : 'lost';
      const last = scan.unowned.at(-1);
      if (last?.kind === kind && last.first + last.count === cluster) last.count++;
      else scan.unowned.push({ first: cluster, count: 1, kind });
    }
  }
  return scan;
}

function* checkFolder(owner: Owner, listing: Listing): Generator<Finding> {
  const { path, parent, entry } = owner;
  const place = { kind: 'file', path } as const;
  const expected = {
    '.': entry.first_cluster,
    '..': parent?.parent ? parent.entry.first_cluster : 0,
  };
  for (const [name, cluster] of parent ? Object.entries(expected) : []) {
    if (listing.special.find((special) => special.name === name)?.first_cluster === cluster)
      continue;
    yield {
      severity: 'warning',
      message: `${path}: its "${name}" entry is missing or wrong`,
      place,
    };
  }

  const seen = new Set<string>();
  for (const child of listing.entries) {
    const names = new Set([fold_name(child.name), fold_name(child.short_name)]);
    if ([...names].some((name) => seen.has(name))) {
      yield { severity: 'warning', message: `${path}: two entries are named ${child.name}`, place };
    }
    names.forEach((name) => seen.add(name));
  }

  if (listing.orphans.length > 0) {
    const message = `${path}: ${plural(listing.orphans.length, 'orphaned long-name slot')}`;
    yield { severity: 'note', message, place };
  }
}

function* checkFiles(volume: Volume, survey: Survey): Generator<Finding> {
  const faulty = new Set(survey.faults.map((fault) => fault.owner));
  for (const { owner, message } of survey.faults) {
    yield { severity: 'error', message, place: { kind: 'file', path: owner.path } };
  }
  for (const owner of survey.owners) {
    const { path, entry, chain, listing } = owner;
    if (listing) yield* checkFolder(owner, listing);
    const spare = chain_length(chain) - clusters_for(volume.fat.geometry, entry.size);
    if (spare > 0 && !is_folder(entry) && !faulty.has(owner)) {
      const message = `${path}: its chain is ${plural(spare, 'cluster')} longer than its size needs`;
      yield { severity: 'warning', message, place: { kind: 'file', path } };
    }
  }
}

function* checkTables(volume: Volume, scan: FatScan): Generator<Finding> {
  const lost = scan.unowned.filter((run) => run.kind === 'lost');
  if (lost.length > 0) {
    const count = lost.reduce((sum, run) => sum + run.count, 0);
    const cluster = lost[0].first;
    const message = `${plural(count, 'lost cluster')}, in use but in no file, from cluster ${cluster} on`;
    yield { severity: 'warning', message, place: { kind: 'cluster', cluster } };
  }
  if (scan.mismatch !== undefined) {
    const message = `the copies of the FAT differ, first at entry ${scan.mismatch}`;
    const cluster = Math.max(scan.mismatch, FIRST_CLUSTER);
    yield { severity: 'warning', message, place: { kind: 'cluster', cluster } };
  }

  const place = { kind: 'fsinfo' } as const;
  const { fsinfo, count } = volume.fat.free;
  if (read_note(volume.fat).length > 0) {
    const message = 'a rename was interrupted; the next boot or change to the image finishes it';
    yield { severity: 'warning', message, place };
  }
  if (!fsinfo) {
    yield { severity: 'note', message: 'there is no valid FSInfo sector', place };
  } else if (count !== scan.freeClusters) {
    const claim =
      count === null
        ? 'has no valid count of free clusters'
        : `counts ${plural(count, 'free cluster')}`;
    const message = `FSInfo ${claim}; the FAT has ${scan.freeClusters.toLocaleString('en-US')}`;
    yield { severity: 'note', message, place };
  }
}

export function checkVolume(volume: Volume): CheckResult {
  const survey = volume.core.run(`check ${volume.file}`, survey_volume(volume.fat));
  const scan = scanFat(volume, survey);
  const all = [...checkFiles(volume, survey), ...checkTables(volume, scan)];
  const findings = (['error', 'warning', 'note'] as const).flatMap((severity) =>
    all.filter((finding) => finding.severity === severity),
  );
  return { findings, survey, unowned: scan.unowned, freeClusters: scan.freeClusters };
}
