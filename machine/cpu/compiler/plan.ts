/** Chooses the blocks of a region: those that have run often, and can be reached from a hot one. */
import type { Block } from '../code/blocks';
import type { Instruction } from '../isa/form';

/** V8's optimiser takes more than linear time, and nothing is gained until it is done. */
const MAX_INSTRUCTIONS = 1200;

export interface Node {
  readonly block: Block;
  /** Its number in the region: the argument that enters here. */
  readonly label: number;
  readonly runs: number;
  /** The nodes that it reaches by a direct jump, call or fall-through. */
  successors: Node[];
  /** Whether the dispatcher, or an indirect jump, may enter here. */
  isEntry: boolean;
}

export interface Profile {
  /** The block at `address`, if it may be compiled. */
  blockAt(address: number): Block | undefined;
  runs(block: Block): number;
  isHot(block: Block): boolean;
  needsEntry(block: Block): boolean;
}

function lastOf(block: Block): Instruction {
  return block.instructions[block.length - 1];
}

function directTargets(block: Block): number[] {
  const { form, immediate } = lastOf(block);
  if (form.flow === 'branch') return [block.end, Number(immediate)];
  if (form.flow === 'jump' || form.flow === 'call') return [Number(immediate)];
  return form.translate && !form.flow ? [block.end] : [];
}

/** Where control may come after the block by way of a look-up. */
function laterTargets(block: Block): number[] {
  const { flow, translate } = lastOf(block).form;
  const comesBack = flow === 'call' || flow === 'indirectCall' || !translate;
  return [...(comesBack ? [block.end] : []), ...(block.targets ?? [])];
}

/** The hottest first, until the region is full. */
function gather(start: Block, profile: Profile): Map<number, Node> {
  const nodes = new Map<number, Node>();
  const seen = new Set([start.address]);
  const waiting = [start];
  for (let size = 0, block; size < MAX_INSTRUCTIONS && (block = waiting.pop());) {
    const runs = profile.runs(block);
    nodes.set(block.address, { block, label: nodes.size, runs, successors: [], isEntry: false });
    size += block.length;
    for (const address of [...directTargets(block), ...laterTargets(block)]) {
      const next = seen.has(address) ? undefined : profile.blockAt(address);
      seen.add(address);
      if (!next || !profile.isHot(next)) continue;
      const place = waiting.findIndex((other) => profile.runs(other) > profile.runs(next));
      waiting.splice(place < 0 ? waiting.length : place, 0, next);
    }
  }
  return nodes;
}

/**
 * Entries cost speed, because each is a way into the loops around it. They go where a run can stop
 * or leave and so must come back: loop heads, functions, and the targets of look-ups.
 */
export function planRegion(start: Block, profile: Profile): Node[] {
  const byAddress = gather(start, profile);
  const nodesAt = (addresses: number[]): Node[] =>
    addresses.flatMap((address) => byAddress.get(address) ?? []);
  const nodes = [...byAddress.values()];
  for (const node of nodes) {
    const { block } = node;
    node.successors = nodesAt(directTargets(block));
    const isCall = lastOf(block).form.flow === 'call';
    for (const next of node.successors) next.isEntry ||= isCall || next.block.address < block.end;
    for (const next of nodesAt(laterTargets(block))) next.isEntry = true;
    node.isEntry ||= profile.needsEntry(block);
  }
  nodes[0].isEntry ||= !nodes.some((node) => node.successors.includes(nodes[0]));
  return nodes;
}
