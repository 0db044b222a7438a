/**
 * All that a run took from the world. The machine is deterministic, so this, its options and its
 * kernel are enough to run it again.
 *
 * The machine asks for input at each `poll` and `idle`. These questions are numbered, and most get
 * the usual answer, "nothing; sleep as long as you like", which is not kept.
 */
import type { StackFrame } from '../../machine/hal';
import { SECTOR_SIZE, type InputEvent, type Nanoseconds } from '../../machine/types';
import type { Ending } from '../worker/messages';

/** Where a run has got to, and what it has put out. A replay that differs here has diverged. */
export interface Progress {
  readonly now: Nanoseconds;
  readonly serialBytes: number;
  readonly serialHash: number;
  readonly diskHash: number;
}

export interface Answer extends Progress {
  readonly question: number;
  /** When an idle machine woke, if that was before its deadline. */
  readonly at?: Nanoseconds;
  readonly inputs: readonly InputEvent[];
}

export interface End extends Progress {
  readonly ending: Ending;
  readonly ramHash: string;
}

export type Entry =
  | { readonly kind: 'usual' }
  | { readonly kind: 'answer'; readonly answer: Answer }
  /** What these sectors held when the run began. */
  | { readonly kind: 'sectors'; readonly first: number; readonly data: Uint8Array }
  /** The host failed this disk operation, counting from 0. */
  | { readonly kind: 'diskError'; readonly operation: number }
  /** A traceback. Its text comes from the host's V8, and ends up in the guest's memory. */
  | { readonly kind: 'frames'; readonly frames: readonly StackFrame[] }
  /** An exception's wording, for the same reason. */
  | { readonly kind: 'exception'; readonly text: string }
  | { readonly kind: 'end'; readonly end: End };

/** Plain data, so that it can be sent to a worker. */
export interface Journal {
  /** How many questions have been answered. */
  questions: number;
  readonly answers: Map<number, Answer>;
  readonly sectors: Map<number, Uint8Array>;
  readonly diskErrors: Set<number>;
  readonly tracebacks: (readonly StackFrame[])[];
  readonly exceptions: string[];
  end?: End;
}

export function emptyJournal(): Journal {
  return {
    questions: 0,
    answers: new Map(),
    sectors: new Map(),
    diskErrors: new Set(),
    tracebacks: [],
    exceptions: [],
  };
}

export function addEntry(journal: Journal, entry: Entry): void {
  switch (entry.kind) {
    case 'answer':
      journal.answers.set(journal.questions++, entry.answer);
      break;
    case 'usual':
      journal.questions++;
      break;
    case 'sectors':
      for (let at = 0; at < entry.data.length; at += SECTOR_SIZE) {
        const sector = entry.first + at / SECTOR_SIZE;
        journal.sectors.set(sector, entry.data.subarray(at, at + SECTOR_SIZE));
      }
      break;
    case 'diskError':
      journal.diskErrors.add(entry.operation);
      break;
    case 'frames':
      journal.tracebacks.push(entry.frames);
      break;
    case 'exception':
      journal.exceptions.push(entry.text);
      break;
    case 'end':
      journal.end = entry.end;
  }
}

export const HASH_SEED = 0x811c_9dc5 | 0;

/** One step of FNV-1a. */
export function mix(hash: number, value: number): number {
  return Math.imul(hash ^ value, 0x0100_0193);
}
