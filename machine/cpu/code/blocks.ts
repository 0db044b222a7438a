/**
 * Finds and decodes blocks. A block is a run of instructions with one way in. It lies within one
 * page, except that an instruction that crosses into the next is a block by itself.
 */
import type { Trap } from '../../hal';
import { NOT_MEMORY, PAGE_SIZE, type PhysicalMemory } from '../../memory';
import { Access, isCanonical, type Mmu, PAGE_FAULT } from '../../mmu';
import type { Region } from '../compiler/compiler';
import { blockSlotOf } from '../emit/lookups';
import { exception, Vector } from '../fault';
import type { RecordWriter } from '../interpreter/records';
import { decode, MAX_LENGTH } from '../isa/decode';
import type { Instruction } from '../isa/form';
import { BLOCK_SLOTS, BLOCK_TABLE, BlockHeader, InsnRecord, setAddress } from '../state';
import { CodePage, type CodePages } from './pages';

const MAX_INSTRUCTIONS = 100;
/** Keeps the blocks of programs that have gone from slowing the search. */
const MAX_CHAIN = 5;

export class Block {
  /** The regions that hold a copy of it. */
  regions: Region[] = [];
  /** How often the interpreter had run it when it was last compiled. */
  runsWhenCompiled = 0;
  /** What the compiler has learnt from finding it interpreted even so. */
  needsEntry = false;
  sideExitsSeen = 0;
  exitsOften = false;
  /** Where its indirect jump or call has been seen to go. */
  targets: Set<number> | undefined;
  private decoded: readonly Instruction[] | undefined;

  constructor(
    readonly address: number,
    readonly end: number,
    readonly length: number,
    readonly header: number,
    readonly page: CodePage,
    readonly lastPage: CodePage,
  ) {}

  /** Decoded again on demand: most blocks never need more than their records. */
  get instructions(): readonly Instruction[] {
    const offset = this.address - this.page.address;
    return (this.decoded ??=
      this.page === this.lastPage
        ? decodeRun(this.page.bytes, 0, offset, this.page.address, this.length)
        : [decodeAcross(this.page.bytes.subarray(offset), this.lastPage.bytes, this.address)]);
  }

  get isLive(): boolean {
    return this.page.frame !== 0 && this.lastPage.frame !== 0;
  }

  record(index: number): number {
    return this.header + BlockHeader.size + index * InsnRecord.size;
  }
}

/** The page is at `bytes[base]`. Empty if the first instruction does not end within it. */
function decodeRun(
  bytes: Uint8Array,
  base: number,
  start: number,
  page: number,
  max: number,
): Instruction[] {
  const run: Instruction[] = [];
  for (let offset = start; offset < PAGE_SIZE && run.length < max;) {
    const insn = decode(bytes, base + offset, page + offset);
    offset += insn.length;
    if (offset > PAGE_SIZE) break;
    run.push(insn);
    if (insn.form.flow || !insn.form.translate) break;
  }
  return run;
}

function decodeAcross(head: Uint8Array, tail: Uint8Array, address: number): Instruction {
  return decode(Uint8Array.of(...head, ...tail.subarray(0, MAX_LENGTH)), 0, address);
}

export class Blocks {
  decodedCount = 0;

  private readonly words: Int32Array;
  private all: Block[] = [];

  constructor(
    private readonly memory: PhysicalMemory,
    private readonly mmu: Mmu,
    private readonly pages: CodePages,
    private readonly records: RecordWriter,
  ) {
    this.words = new Int32Array(memory.bytes.buffer);
  }

  clear(): void {
    this.all = [];
    this.unpublishAll();
  }

  ofRecord(record: number): Block {
    return this.all[this.words[(record + InsnRecord.blockId) >> 2]];
  }

  /** The block at `address` as the guest now has it mapped, or the fault that fetching raises. */
  fetch(address: number): Block | Trap {
    if (!isCanonical(address)) return exception(Vector.generalProtection);
    const page = this.fetchPage(address);
    if (!(page instanceof CodePage)) return page;
    const offset = address - page.address;
    const known = page.blocks.get(offset);
    if (known?.lastPage === page) return known;

    const { bytes } = this.memory;
    const run = known ? [] : decodeRun(bytes, page.frame, offset, page.address, MAX_INSTRUCTIONS);
    if (run.length > 0) return this.add(run, page, page);

    const next = this.fetchPage(page.address + PAGE_SIZE);
    if (!(next instanceof CodePage)) return next;
    if (known?.lastPage === next) return known;
    const head = bytes.subarray(page.frame + offset, page.frame + PAGE_SIZE);
    return this.add([decodeAcross(head, bytes.subarray(next.frame), address)], page, next);
  }

  /** The block that was at `address` when it last ran, if any. */
  guess(address: number): Block | undefined {
    const offset = address & (PAGE_SIZE - 1);
    return this.pages.latestAt(address - offset)?.blocks.get(offset);
  }

  /** Lets generated code reach the block without asking. */
  publish(block: Block): void {
    const { words } = this;
    const slot = blockSlotOf(block.address) >> 2;
    const chain = [block.header];
    for (let other = words[slot]; other !== 0; other = words[(other + BlockHeader.chain) >> 2]) {
      if (other !== block.header && chain.length < MAX_CHAIN) chain.push(other);
    }
    words[slot] = block.header;
    chain.forEach((header, i) => (words[(header + BlockHeader.chain) >> 2] = chain[i + 1] ?? 0));
  }

  unpublishAll(): void {
    this.words.fill(0, BLOCK_TABLE >> 2, (BLOCK_TABLE >> 2) + BLOCK_SLOTS);
  }

  private fetchPage(address: number): CodePage | Trap {
    const offset = address & (PAGE_SIZE - 1);
    const live = this.pages.liveAt(address - offset);
    if (live) return live;
    if (!isCanonical(address)) return exception(Vector.generalProtection);
    const physical = this.mmu.translate(address, Access.execute, true);
    if (physical === PAGE_FAULT) return exception(Vector.pageFault, this.mmu.errorCode);
    const frame = this.memory.hostOffset(physical - offset);
    if (frame === NOT_MEMORY) return exception(Vector.generalProtection);
    return this.pages.activate(address - offset, frame);
  }

  private add(run: Instruction[], page: CodePage, lastPage: CodePage): Block {
    const { address } = run[0];
    const last = run[run.length - 1];
    const end = last.address + last.length;
    this.pages.claim(page, address - page.address, Math.min(end - page.address, PAGE_SIZE));
    if (lastPage !== page) this.pages.claim(lastPage, 0, end - lastPage.address);

    const header = this.records.write(run, this.all.length);
    this.words[(header + BlockHeader.firstPage) >> 2] = page.liveWord;
    this.words[(header + BlockHeader.lastPage) >> 2] = lastPage.liveWord;
    setAddress(this.words, header + BlockHeader.address, address);
    const block = new Block(address, end, run.length, header, page, lastPage);
    this.all.push(block);
    this.decodedCount++;
    page.blocks.set(address - page.address, block);
    return block;
  }
}
