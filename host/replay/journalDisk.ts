/**
 * The disk of a run that may be repeated. Each operation reaches the real disk once. When the run
 * comes to it again, a read is served from the journal and a write goes only to memory.
 */
import { SECTOR_SIZE, type Disk } from '../../machine/types';
import { HASH_SEED, mix } from './journal';
import type { Log } from './log';

export class JournalDisk implements Disk {
  /** Of everything written in this pass. */
  hash = HASH_SEED;

  private operation = 0;
  /** How many operations have reached the real disk. */
  private performed = 0;
  /** The sectors whose first contents are logged, or were overwritten unread. */
  private readonly touched = new Set<number>();
  private readonly rewritten = new Map<number, Uint8Array>();

  /** A replay has no real disk. `onMissing` is told of a sector that the journal lacks. */
  constructor(
    private readonly real: Disk | undefined,
    readonly sectorCount: number,
    private readonly log: Log,
    private readonly onMissing: (sector: number) => never,
  ) {}

  /** Whether the real disk holds what the machine has yet to write. */
  get inPast(): boolean {
    return this.operation < this.performed;
  }

  restart(): void {
    this.hash = HASH_SEED;
    this.operation = 0;
    this.rewritten.clear();
  }

  read(first: number, into: Uint8Array): void {
    if (this.perform((disk) => disk.read(first, into))) return this.logFirstContents(first, into);
    for (let i = 0; i < into.length / SECTOR_SIZE; i++) {
      const sector = first + i;
      const data = this.rewritten.get(sector) ?? this.log.journal?.sectors.get(sector);
      into.set(data ?? this.onMissing(sector), i * SECTOR_SIZE);
    }
  }

  write(first: number, data: Uint8Array): void {
    const live = this.perform((disk) => disk.write(first, data));
    if (!this.log.active) return;
    let hash = mix(this.hash, first);
    for (let i = 0; i < data.length; i++) hash = mix(hash, data[i]);
    this.hash = hash;
    const copy = live ? undefined : data.slice();
    for (let at = 0; at < data.length; at += SECTOR_SIZE) {
      const sector = first + at / SECTOR_SIZE;
      if (copy) this.rewritten.set(sector, copy.subarray(at, at + SECTOR_SIZE));
      else this.touched.add(sector);
    }
    if (live) this.log.noteSectorsTouched(this.touched.size);
  }

  flush(): void {
    this.perform((disk) => disk.flush());
  }

  /** Says whether the operation was new, and so has been done on the real disk. */
  private perform(action: (disk: Disk) => void): boolean {
    const operation = this.operation++;
    if (this.real === undefined || operation < this.performed) {
      if (this.log.journal?.diskErrors.has(operation)) throw new Error('a recorded disk error');
      return false;
    }
    this.performed++;
    this.rewritten.clear();
    try {
      action(this.real);
      return true;
    } catch (error) {
      this.log.add({ kind: 'diskError', operation });
      throw error;
    }
  }

  private logFirstContents(first: number, data: Uint8Array): void {
    if (!this.log.active) return;
    const { touched } = this;
    const count = data.length / SECTOR_SIZE;
    for (let i = 0; i < count; i++) {
      const start = i;
      while (i < count && !touched.has(first + i)) touched.add(first + i++);
      if (i === start) continue;
      const run = data.slice(start * SECTOR_SIZE, i * SECTOR_SIZE);
      this.log.add({ kind: 'sectors', first: first + start, data: run });
    }
    this.log.noteSectorsTouched(touched.size);
  }
}
