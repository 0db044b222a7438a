/** The ring-3 CPU. docs/machine.md explains how its parts fit together. */
import type { PhysicalMemory } from '../memory';
import type { Mmu } from '../mmu';
import { type CompilerTuning, DEFAULT_TUNING } from './compiler/compiler';
import { Processor } from './processor';
import type { Ring3Cpu } from './types';

/** The CPU's part of the memory must be zero. It becomes the listener of both arguments. */
export function createRing3Cpu(
  memory: PhysicalMemory,
  mmu: Mmu,
  tuning: CompilerTuning = DEFAULT_TUNING,
): Ring3Cpu {
  return new Processor(memory, mmu, tuning);
}
