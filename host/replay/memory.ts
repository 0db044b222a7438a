/** Operations on the whole of a machine's memory, which leave its untouched RAM unallocated. */
import { createHash } from 'node:crypto';
import { RAM_OFFSET } from '../../machine/layout';
import { CHUNK_SIZE, type TrackedMemory } from '../../machine/trackedMemory';

const ZEROS = Buffer.alloc(CHUNK_SIZE);

/** Clears video memory and the CPU's own state too. */
export function clearMemory(memory: TrackedMemory): void {
  for (let at = 0; at < RAM_OFFSET; at += CHUNK_SIZE) memory.bytes.set(ZEROS, at);
  for (const at of memory.reachedChunks()) memory.bytes.set(ZEROS, at);
}

/** Depends on the contents alone, not on what a debugger has looked at. */
export function hashRam(memory: TrackedMemory): string {
  const hash = createHash('sha256');
  for (const at of memory.reachedChunks()) {
    const chunk = memory.bytes.subarray(at, at + CHUNK_SIZE);
    if (!ZEROS.equals(chunk)) hash.update(`${at - RAM_OFFSET}:`).update(chunk);
  }
  return hash.digest('hex');
}
