/** The processor's own page walk, put into words. It reads RAM, and believes nothing the kernel says. */
import type { PhysicalMemory } from '../../machine/memory';
import { hasReservedBits, Pte, walk, type WalkStep } from '../../machine/pageTables';
import type { PageWalk } from '../../protocol/memory';

const EXECUTE_DISABLE = 1n << 63n;

const FLAG_BITS: readonly (readonly [name: string, bit: bigint])[] = [
  ['present', 0n],
  ['writable', 1n],
  ['user', 2n],
  ['write-through', 3n],
  ['uncached', 4n],
  ['accessed', 5n],
  ['dirty', 6n],
  ['2 MiB', 7n],
  ['global', 8n],
  ['no-execute', 63n],
];

export function describeWalk(memory: PhysicalMemory, cr3: number, address: number): PageWalk {
  const { steps, physical } = walk(memory, cr3, address);
  return {
    address,
    cr3,
    entries: steps.map((step) => ({
      ...step,
      entry: step.entry.toString(16).padStart(16, '0'),
      flags: flagsOf(step),
    })),
    result:
      physical === undefined
        ? { fault: whyItStops(steps) }
        : { physical, inRam: physical < memory.ramSize, access: accessOf(steps) },
  };
}

function flagsOf({ entry, level }: WalkStep): string[] {
  if ((entry & BigInt(Pte.present)) === 0n) return ['not present'];
  return FLAG_BITS.filter(([, bit]) => (entry >> bit) & 1n).map(([name]) =>
    // In the last table, this bit selects a caching mode.
    name === '2 MiB' && level === 1 ? 'PAT' : name,
  );
}

/** An access is allowed only if every level allows it. */
export function allowedByAll(steps: readonly WalkStep[], flag: number): boolean {
  return steps.every(({ entry }) => (entry & BigInt(flag)) !== 0n);
}

function accessOf(steps: readonly WalkStep[]): string {
  const may = [
    'read',
    ...(allowedByAll(steps, Pte.writable) ? ['write'] : []),
    ...(steps.some(({ entry }) => entry & EXECUTE_DISABLE) ? [] : ['execute']),
  ];
  const who = allowedByAll(steps, Pte.user) ? 'Ring 3' : 'Only the kernel';
  return `${who} may ${new Intl.ListFormat('en-GB').format(may)}.`;
}

function whyItStops(steps: readonly WalkStep[]): string {
  const last = steps.at(-1);
  if (last === undefined) return 'The top table is not in RAM.';
  const where = `The level-${last.level} entry`;
  if ((last.entry & BigInt(Pte.present)) === 0n) return `${where} is not present.`;
  const low = Number(BigInt.asIntN(32, last.entry));
  const high = Number(BigInt.asIntN(32, last.entry >> 32n));
  if (hasReservedBits(low, high, last.level)) return `${where} has a reserved bit set.`;
  return `${where} points to a table that is not in RAM.`;
}
