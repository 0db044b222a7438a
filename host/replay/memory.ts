/** Whole-memory operations that skip what is still zero, so that untouched RAM stays unallocated. */
import { createHash } from 'node:crypto';
import { RAM_OFFSET } from '../../machine/layout';

const CHUNK = 64 * 1024;
const ZEROS = Buffer.alloc(CHUNK);

function usedChunks(memory: WebAssembly.Memory, from: number): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  for (let at = from; at < memory.buffer.byteLength; at += CHUNK) {
    const chunk = new Uint8Array(memory.buffer, at, CHUNK);
    if (!ZEROS.equals(chunk)) chunks.push(chunk);
  }
  return chunks;
}

export function clearMemory(memory: WebAssembly.Memory): void {
  for (const chunk of usedChunks(memory, 0)) chunk.fill(0);
}

export function hashRam(memory: WebAssembly.Memory): string {
  const hash = createHash('sha256');
  for (const chunk of usedChunks(memory, RAM_OFFSET)) {
    hash.update(`${chunk.byteOffset - RAM_OFFSET}:`).update(chunk);
  }
  return hash.digest('hex');
}
