/** Where a run's journal goes: to memory, so that the run can be repeated, and to a recording. */
import * as fs from 'node:fs';
import { SECTOR_SIZE } from '../../machine/types';
import { attempt, errorMessage } from '../errors';
import { encodeEntry, MAX_RECORDING_BYTES } from './format';
import { addEntry, emptyJournal, type Entry, type Journal } from './journal';

const MIB = 1024 * 1024;
/** Past either of these the history is dropped. A recording goes on. */
const MAX_DISK_BYTES = 256 * MIB;
const MAX_ANSWERS = 1_000_000;

export interface LogOptions {
  readonly inMemory: boolean;
  /** A recording that has its start record. */
  readonly file?: string;
  /** The journal of a replay, which is complete. */
  readonly replay?: Journal;
  warn(message: string): void;
}

export class Log {
  journal: Journal | undefined;
  /** Why there is no journal. */
  lostBecause = 'this run keeps no history';

  private fd: number | undefined;
  private fileBytes = 0;

  constructor(private readonly options: LogOptions) {
    const { file, replay, inMemory } = options;
    this.journal = replay ?? (inMemory ? emptyJournal() : undefined);
    if (file === undefined) return;
    this.fd = attempt(`write the recording ${file}`, () => fs.openSync(file, 'a'));
    this.fileBytes = fs.fstatSync(this.fd).size;
  }

  get recording(): boolean {
    return this.fd !== undefined;
  }

  get active(): boolean {
    return this.recording || this.journal !== undefined;
  }

  add(entry: Entry): void {
    if (this.journal) addEntry(this.journal, entry);
    if (this.fd !== undefined) this.append(this.fd, encodeEntry(entry));
    if ((this.journal?.answers.size ?? 0) > MAX_ANSWERS) this.dropHistory('the run is too long');
  }

  /** Repeating a run holds in memory every sector that it has read or written. */
  noteSectorsTouched(count: number): void {
    if (count * SECTOR_SIZE <= MAX_DISK_BYTES) return;
    this.dropHistory(`the run has used over ${MAX_DISK_BYTES / MIB} MiB of its disk`);
  }

  /** Something other than the journal has changed the machine. */
  abandon(reason: string): void {
    this.dropHistory(reason);
    this.stopRecording(reason);
  }

  private dropHistory(reason: string): void {
    if (this.journal) this.lostBecause = reason;
    this.journal = undefined;
  }

  /** Written at once, and whole, so that a killed run leaves all but its last moment. */
  private append(fd: number, bytes: Buffer): void {
    this.fileBytes += bytes.length;
    if (this.fileBytes > MAX_RECORDING_BYTES) return this.stopRecording('it has reached 1 GiB');
    try {
      attempt('write it', () => fs.writeFileSync(fd, bytes));
    } catch (error) {
      this.stopRecording(errorMessage(error));
    }
  }

  private stopRecording(reason: string): void {
    if (this.fd === undefined) return;
    fs.closeSync(this.fd);
    this.fd = undefined;
    this.options.warn(`the recording ${this.options.file} ends here: ${reason}`);
  }
}
