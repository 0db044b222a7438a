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

let spare: Worker | undefined;

/** Makes `worker`, which was started ahead of need, the next that `spawnWorker` gives. */
export function keepSpareWorker(worker: Worker | undefined): void {
  spare = worker;
}

/** It only starts Node, and loads nothing of ours: a debug launch must first set V8's flags. */
export function startThread(): Worker {
  return new Worker(path.join(DIST, 'worker.js'), OPTIONS);
}

export function spawnWorker(): Worker {
  const worker = spare ?? startThread();
  spare = undefined;
  worker.postMessage({ kind: 'load' } satisfies ToWorker);
  return worker;
}
