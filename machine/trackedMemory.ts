/**
 * The memory bus, with a note of which parts of RAM have ever been reached. The rest is still zero,
 * and the host has not had to allocate it; even reading it would change that.
 */
import { RAM_OFFSET } from './layout';
import { PhysicalMemory } from './memory';

const CHUNK_SHIFT = 16;
export const CHUNK_SIZE = 1 << CHUNK_SHIFT;

export class TrackedMemory extends PhysicalMemory {
  private readonly reached = new Uint8Array(this.ramSize / CHUNK_SIZE);

  /** Every way to RAM starts here: the kernel's, ring 3's and a device's. */
  override hostOffset(address: number): number {
    if (address >= 0 && address < this.ramSize) this.reached[address >>> CHUNK_SHIFT] = 1;
    return super.hostOffset(address);
  }

  /** The host offset of each chunk of RAM that may hold something, in order. */
  reachedChunks(): number[] {
    return [...this.reached].flatMap((reached, i) => (reached ? RAM_OFFSET + i * CHUNK_SIZE : []));
  }
}
