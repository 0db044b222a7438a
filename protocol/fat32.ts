/** What the FAT32 browser and the extension say to each other. */

/** Something on a volume that the browser can show. */
export type Place =
  | { readonly kind: 'file'; readonly path: string }
  | { readonly kind: 'cluster'; readonly cluster: number }
  | { readonly kind: 'fsinfo' };

export interface Finding {
  /** `error`: files are at risk. `warning`: space is wasted, or copies differ. `note`: harmless. */
  readonly severity: 'error' | 'warning' | 'note';
  readonly message: string;
  readonly place: Place;
}

export interface DecodedField {
  readonly name: string;
  readonly offset: number;
  readonly size: number;
  readonly value: string;
  readonly meaning: string;
}

/** Some bytes of the image, and what they say. */
export interface Structure {
  readonly title: string;
  /** Bytes from the start of the image. */
  readonly position: number;
  readonly bytes: readonly number[];
  readonly fields: readonly DecodedField[];
}

export interface VolumeSummary {
  readonly clusterSize: number;
  readonly clusterCount: number;
  readonly freeClusters: number;
  /** The highest cluster in use. */
  readonly lastUsed: number;
  readonly findings: readonly Finding[];
}

export interface Overview {
  /** The numbers of the FAT32 partitions, and of the one that is shown. */
  readonly partitions: readonly number[];
  readonly partition?: number;
  /** Each is empty if the image has no such thing. */
  readonly partitionTable: readonly Structure[];
  readonly bootSector: readonly Structure[];
  readonly fsinfo: readonly Structure[];
  /** Either the volume, or why it cannot be opened. */
  readonly volume?: VolumeSummary;
  readonly refusal?: string;
}

export interface FileRow {
  readonly path: string;
  readonly isFolder: boolean;
  readonly size: number;
  readonly fragments: number;
  /** Which colour its clusters have on the map. */
  readonly colour: number;
  readonly isDamaged: boolean;
}

export const MAP_COLUMNS = 64;
export const MAP_CELLS = MAP_COLUMNS * 16;

/** The part of the map on view: cells of `span` clusters each, from cluster `first`. */
export interface MapWindow {
  readonly first: number;
  readonly span: number;
}

export interface MapCell {
  /** The cluster that stands for the cell: one that is in use, if any is. */
  readonly cluster: number;
  /** A file's index in `owners`, or why there is none. `absent` is outside the volume. */
  readonly owner: number | 'free' | 'lost' | 'bad' | 'absent';
}

export interface Fragment {
  readonly first: number;
  readonly count: number;
}

export interface FileDetail extends FileRow {
  readonly kind: 'file';
  readonly clusterCount: number;
  /** The first of its `fragments`. */
  readonly chain: readonly Fragment[];
  readonly faults: readonly string[];
  /** Its long entries, then its short one. The root has none. */
  readonly entries: readonly Structure[];
}

export interface ClusterDetail {
  readonly kind: 'cluster';
  readonly cluster: number;
  readonly position: number;
  /** Its entry in each copy of the FAT. */
  readonly fatEntries: readonly Structure[];
  readonly next?: number;
  /** `offset` is where in the file this cluster begins. */
  readonly owner: { readonly path: string; readonly offset: number } | 'free' | 'lost' | 'bad';
  readonly bytes: readonly number[];
}

export type Question =
  | { readonly kind: 'files'; readonly filter: string }
  /** Where a cell holds several files, `favour` is the one to show. */
  | { readonly kind: 'map'; readonly window: MapWindow; readonly favour?: string }
  | { readonly kind: 'file'; readonly path: string }
  | { readonly kind: 'cluster'; readonly cluster: number };

export type FromPage = { readonly kind: 'load'; readonly partition?: number } | Question;

export interface FileList {
  readonly kind: 'files';
  /** The first of `total` matches. */
  readonly rows: readonly FileRow[];
  readonly total: number;
}

export interface ClusterMap {
  readonly kind: 'map';
  readonly window: MapWindow;
  readonly cells: readonly MapCell[];
  readonly owners: readonly FileRow[];
}

/** `missing` answers a question about something that is not on the volume. */
export type Detail =
  FileDetail | ClusterDetail | { readonly kind: 'missing'; readonly message: string };

export type ToPage =
  /** The image has changed: ask to load it again. */
  | { readonly kind: 'stale' }
  /** `reveal` is a file to select. */
  | { readonly kind: 'overview'; readonly overview: Overview; readonly reveal?: string }
  | FileList
  | ClusterMap
  | { readonly kind: 'detail'; readonly detail: Detail }
  | { readonly kind: 'failure'; readonly message: string };
