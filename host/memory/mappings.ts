/** Who maps what, found by reading every process's page tables. */
import { RAM_OFFSET } from '../../machine/layout';
import type { PhysicalMemory } from '../../machine/memory';
import { entryFrame, hasReservedBits, Pte, walk } from '../../machine/pageTables';
import { FRAME_SIZE, type Mapping } from '../../protocol/memory';
import type { Space } from './books';
import { allowedByAll } from './pageWalk';

const ENTRIES = 512;
const ENTRY_SIZE = 8;
const KERNEL_MAP_OF_RAM = -(2 ** 47);

type PageVisitor = (address: number, physical: number, writable: boolean) => void;

/** Visits each 4 KiB that is mapped in the lower half, in order of address. */
export function forEachUserPage(memory: PhysicalMemory, pgd: number, visit: PageVisitor): void {
  // A broken kernel's tables may point at each other, and would then take for ever to list.
  const seen = new Set<number>();

  function scan(table: number, level: number, base: number, writableAbove: boolean): void {
    if (table < 0 || table + FRAME_SIZE > memory.ramSize || seen.has(table)) return;
    seen.add(table);
    const span = FRAME_SIZE * ENTRIES ** (level - 1);
    const entries = level === 4 ? ENTRIES / 2 : ENTRIES;

    for (let index = 0; index < entries; index++) {
      const at = RAM_OFFSET + table + index * ENTRY_SIZE;
      const low = memory.view.getInt32(at, true);
      if (!(low & Pte.present)) continue;
      const high = memory.view.getInt32(at + 4, true);
      if (hasReservedBits(low, high, level)) continue;

      const [address, target] = [base + index * span, entryFrame(low, high)];
      const writable = writableAbove && (low & Pte.writable) !== 0;
      if (level > 1 && !(low & Pte.pageSize)) scan(target, level - 1, address, writable);
      else for (let i = 0; i < span; i += FRAME_SIZE) visit(address + i, target + i, writable);
    }
  }
  scan(pgd, 4, 0, true);
}

export const UNMAPPED = 0;
export const MAPPED_BY_SEVERAL = -1;

/** For each frame of RAM: 1 + the index in `spaces` of its only mapper, or one of the above. */
export function findMappers(memory: PhysicalMemory, spaces: readonly Space[]): Int32Array {
  const mappers = new Int32Array(memory.ramSize / FRAME_SIZE);
  // After vfork two tasks have one address space, which does not make its frames shared.
  const scanned = new Set<number>();
  spaces.forEach(({ pgd }, index) => {
    if (scanned.has(pgd)) return;
    scanned.add(pgd);
    forEachUserPage(memory, pgd, (_address, physical) => {
      const frame = physical / FRAME_SIZE;
      if (frame >= mappers.length || mappers[frame] === index + 1) return;
      mappers[frame] = mappers[frame] === UNMAPPED ? index + 1 : MAPPED_BY_SEVERAL;
    });
  });
  return mappers;
}

/** Every place where a process maps the frame, after the kernel's own. */
export function mappingsOf(
  memory: PhysicalMemory,
  spaces: readonly Space[],
  frame: number,
): Mapping[] {
  const mappings: Mapping[] = [];
  for (const { pid, name, pgd } of spaces) {
    const task = { pid, name };
    if (pid === 0) {
      const address = KERNEL_MAP_OF_RAM + frame;
      const { steps, physical } = walk(memory, pgd, address);
      const writable = allowedByAll(steps, Pte.writable);
      if (physical === frame) mappings.push({ task, address, writable });
    }
    forEachUserPage(memory, pgd, (address, physical, writable) => {
      if (physical === frame) mappings.push({ task, address, writable });
    });
  }
  return mappings;
}
