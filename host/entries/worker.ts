/** The entry point of `dist/worker.js`, the machine's thread. */
import { parentPort, type MessagePort } from 'node:worker_threads';
import { loadBundle } from '../codeCache';
import type { ToWorker } from '../worker/messages';
import type * as RunnerModule from '../worker/runner';

// Each kernel generator takes two of V8's frames, and a traceback should hold a task's whole stack.
Error.stackTraceLimit = 200;

const { value: bundle, saveCache } = loadBundle<typeof RunnerModule>('runner');
const port = parentPort as MessagePort;
port.once('message', (message: ToWorker) => {
  if (message.kind === 'plan') new bundle.Runner(port, message.plan, saveCache).run();
});
