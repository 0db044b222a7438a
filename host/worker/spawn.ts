/** Starts the machine's thread, which takes about as long as preparing its kernel and disk. */
import * as path from 'node:path';
import { Worker } from 'node:worker_threads';
import { DIST } from '../paths';

let spare: Worker | undefined;

/** Makes `worker`, which was started ahead of need, the next that `spawnWorker` gives. */
export function keepSpareWorker(worker: Worker | undefined): void {
  spare = worker;
}

export function spawnWorker(): Worker {
  const worker = spare ?? new Worker(path.join(DIST, 'worker.js'), { name: 'DragonOS machine' });
  spare = undefined;
  return worker;
}
