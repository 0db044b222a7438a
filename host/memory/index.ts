/** Builds the memory map's snapshots, from the machine's RAM and the kernel's books. */
import { RAM_OFFSET } from '../../machine/layout';
import { PhysicalMemory } from '../../machine/memory';
import {
  FRAME_SIZE,
  OWNER_KINDS,
  type Area,
  type AreaPages,
  type FrameView,
  type MemorySelection,
  type MemorySnapshot,
  type PageState,
  type Part,
  type ResidentPage,
  type SpaceView,
} from '../../protocol/memory';
import { KernelBooks, type InspectCall, type OwnedRun, type Space } from './books';
import { findMappers, forEachUserPage, MAPPED_BY_SEVERAL, mappingsOf } from './mappings';
import { expandRuns, ownerKind, physicalMap } from './owners';
import { describeWalk } from './pageWalk';

const MAX_PAGES_LISTED = 256;

/** A machine, running or stopped. */
export interface MemorySource {
  readonly memory: WebAssembly.Memory;
  readonly inspect: InspectCall;
  /** The boot processor's CR3. */
  readonly cr3: () => Promise<number>;
}

export async function memorySnapshot(
  source: MemorySource,
  selection: MemorySelection,
): Promise<MemorySnapshot> {
  const books = new KernelBooks(source.inspect);
  const { tab, physical } = selection;
  const [totals, runs, spaces] = await Promise.all([books.totals(), books.runs(), books.spaces()]);
  const survey = new Survey(source, books, runs, spaces);
  return {
    totals,
    physical: tab === 'physical' ? survey.physical() : undefined,
    space: tab === 'virtual' ? await survey.space(selection) : undefined,
    allocators: tab === 'allocators' ? await books.allocators() : undefined,
    frame:
      tab !== 'allocators' && physical !== undefined ? await survey.frame(physical) : undefined,
  };
}

function mapPart<A, B>(part: Part<A>, convert: (value: A) => B): Part<B> {
  return 'value' in part ? { value: convert(part.value) } : part;
}

/** One look at every frame and every process's page tables, which all the parts draw on. */
class Survey {
  private readonly memory: PhysicalMemory;
  private readonly spaces: readonly Space[];
  private readonly mappers: Int32Array;
  private readonly kinds: Part<Uint8Array>;

  constructor(
    private readonly source: MemorySource,
    private readonly books: KernelBooks,
    runs: Part<OwnedRun[]>,
    private readonly listed: Part<Space[]>,
  ) {
    this.memory = new PhysicalMemory(source.memory);
    this.spaces = 'value' in listed ? listed.value : [];
    this.mappers = findMappers(this.memory, this.spaces);
    this.kinds = mapPart(runs, (value) => expandRuns(value, this.mappers.length));
  }

  physical(): MemorySnapshot['physical'] {
    return mapPart(this.kinds, (kinds) => physicalMap(kinds, this.mappers, this.spaces));
  }

  async space({ pid, address }: MemorySelection): Promise<SpaceView> {
    const { spaces, memory } = this;
    const space =
      spaces.find((s) => s.pid === pid) ?? spaces.find((s) => s.pid > 0) ?? spaces.at(0);
    // Early in boot the kernel has no tables of its own yet, and runs on the firmware's.
    const cr3 = space?.pgd || (await this.source.cr3());
    return {
      pid: space?.pid,
      tasks: mapPart(this.listed, (all) => all.map(({ pid, name }) => ({ pid, name }))),
      walk: address === undefined ? undefined : describeWalk(memory, cr3, address),
      areas: space && mapPart(await this.books.areas(space.pid), (areas) => this.fill(areas, cr3)),
    };
  }

  /** Puts each resident page with the area that holds it. */
  private fill(areas: readonly Area[], pgd: number): AreaPages[] {
    const filled = areas
      .map((area) => ({ ...area, resident: 0, shared: 0, pages: [] as ResidentPage[] }))
      .sort((a, b) => a.start - b.start);
    let at = 0;
    forEachUserPage(this.memory, pgd, (address, physical, writable) => {
      while (at < filled.length && filled[at].end <= address) at++;
      const area = filled.at(at);
      if (area === undefined || area.start > address) return;
      const state = this.stateOf(physical / FRAME_SIZE);
      if (state === 'shared') area.shared++;
      if (area.resident++ < MAX_PAGES_LISTED)
        area.pages.push({ address, physical, state, writable });
    });
    return filled;
  }

  private stateOf(frame: number): PageState {
    if (frame >= this.mappers.length) return 'device';
    if (this.mappers[frame] === MAPPED_BY_SEVERAL) return 'shared';
    const cached = 'value' in this.kinds && OWNER_KINDS[this.kinds.value[frame]] === 'page cache';
    return cached ? 'cached' : 'private';
  }

  /** Only RAM is shown: reading a device's registers could change them. */
  async frame(physical: number): Promise<FrameView | undefined> {
    const { memory, kinds, mappers, spaces } = this;
    if (!(physical >= 0 && physical < memory.ramSize)) return undefined;
    const number = Math.floor(physical / FRAME_SIZE);
    const start = number * FRAME_SIZE;
    return {
      physical,
      owner: 'value' in kinds ? ownerKind(kinds.value, mappers, number) : undefined,
      mappings: mappingsOf(memory, spaces, start),
      bytes: Buffer.from(memory.bytes.buffer, RAM_OFFSET + start, FRAME_SIZE).toString('hex'),
      books: await this.books.frame(start),
    };
  }
}
