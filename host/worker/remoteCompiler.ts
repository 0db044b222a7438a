/**
 * Makes the worker's WebAssembly modules on the session's thread. V8 never optimises a module that
 * was made in a thread whose inspector is on, but it does optimise one that was sent there.
 */
import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { WasmCompiler } from '../../machine/types';

export interface CompilerLine {
  readonly port: MessagePort;
  /** Its one word counts the answers. */
  readonly answers: Int32Array;
}

/** The worker's end. `connect` must get the line to `serveCompiler`. */
export function remoteCompiler(connect: (line: CompilerLine) => void): WasmCompiler {
  const { port1: near, port2: far } = new MessageChannel();
  const answers = new Int32Array(new SharedArrayBuffer(4));
  connect({ port: far, answers });
  return (bytes) => {
    const answered = Atomics.load(answers, 0);
    near.postMessage(bytes);
    // The previous answer's wake-up may come late, so being woken proves nothing.
    while (Atomics.load(answers, 0) === answered) Atomics.wait(answers, 0, answered);
    const answer: unknown = receiveMessageOnPort(near)?.message;
    if (answer instanceof WebAssembly.Module) return answer;
    throw new Error(String(answer));
  };
}

/** The session's end, which closes with the worker. */
export function serveCompiler({ port, answers }: CompilerLine): void {
  port.on('message', (bytes: Uint8Array<ArrayBuffer>) => {
    try {
      port.postMessage(new WebAssembly.Module(bytes));
    } catch (error) {
      port.postMessage(String(error));
    }
    Atomics.add(answers, 0, 1);
    Atomics.notify(answers, 0);
  });
}
