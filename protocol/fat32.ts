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
