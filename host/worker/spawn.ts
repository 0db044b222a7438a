/** Starts the machine's thread, which takes about as long as preparing its kernel and disk. */
import * as path from 'node:path';
import { Worker, type WorkerOptions } from 'node:worker_threads';
import { DIST } from '../paths';
import type { ToWorker } from './messages';

/** The most that the kernel's objects, and the machine's, may take. Guest RAM is apart from it. */
export const MAX_HEAP_MIB = 1024;

const OPTIONS: WorkerOptions = {
  name: 'DragonOS machine',
  // V8 lets garbage grow in step with these limits, and its own are meant for a browser.
  resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MIB, maxYoungGenerationSizeMb: 12 },
};

/** A thread that was started ahead of need, and whether it has been told to load our code. */
export interface Spare {
  readonly worker: Worker;
  readonly loading: boolean;
}

let spare: Spare | undefined;

/** Makes it the next that `spawnWorker` gives. */
export function keepSpareWorker(started: Spare | undefined): void {
  spare = started;
}

/** Without `loading` it only starts Node: a debug launch must first set V8's flags. */
export function startThread({ loading }: { loading: boolean }): Spare {
  const worker = new Worker(path.join(DIST, 'worker.js'), OPTIONS);
  if (loading) load(worker);
  return { worker, loading };
}

export function spawnWorker(): Worker {
  const { worker, loading } = spare ?? startThread({ loading: true });
  spare = undefined;
  if (!loading) load(worker);
  return worker;
}

function load(worker: Worker): void {
  worker.postMessage({ kind: 'load' } satisfies ToWorker);
}
