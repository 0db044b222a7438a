/** The entry point of `dist/worker.js`. */
import { parentPort, type MessagePort } from 'node:worker_threads';
import type { ToWorker } from './messages';
import { Runner } from './runner';

// Each kernel generator takes two of V8's frames, and a traceback should hold a task's whole stack.
Error.stackTraceLimit = 200;

const port = parentPort as MessagePort;
port.once('message', (message: ToWorker) => {
  if (message.kind === 'plan') new Runner(port, message.plan).run();
});
