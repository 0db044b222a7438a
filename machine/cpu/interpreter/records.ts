/** Writes the records that the interpreter runs, building each handler the first time it is needed. */
import type { Arena } from '../code/arena';
import { form, type Instruction } from '../isa/form';
import { BlockHeader, InsnRecord, setAddress } from '../state';
import { i32 } from '../wasm/expr';
import type { Func } from '../wasm/func';
import { buildHandler, handlerKey } from './handler';
import type { Runtime } from './runtime';

/** Ends a block whose last instruction does not. It is not itself an instruction. */
const FALL_THROUGH = form('(fall through)', '', '', (e) => e.branch(i32(0)));

export class RecordWriter {
  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  private readonly quads: BigInt64Array;
  /** Table slots, by handler key. */
  private readonly handlers = new Map<number, number>();
  private readonly unbuilt = new Map<number, Func>();

  constructor(
    private readonly runtime: Runtime,
    private readonly arena: Arena,
  ) {
    const { buffer } = runtime.memory;
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.quads = new BigInt64Array(buffer);
  }

  /** Gives the address of the block's header. */
  write(run: readonly Instruction[], blockId: number): number {
    const last = run[run.length - 1];
    const fallsThrough = last.form.translate && !last.form.flow;
    const count = run.length + (fallsThrough ? 1 : 0);
    const header = this.arena.allocate(BlockHeader.size + count * InsnRecord.size);
    this.words[(header + BlockHeader.instructions) >> 2] = run.length;
    for (let i = 0; i < count; i++) {
      const record = header + BlockHeader.size + i * InsnRecord.size;
      this.writeRecord(record, i < run.length ? run[i] : { ...last, form: FALL_THROUGH });
      this.bytes[record + InsnRecord.remaining] = Math.max(run.length - 1 - i, 0);
      this.words[(record + InsnRecord.blockId) >> 2] = blockId;
    }
    if (this.unbuilt.size > 0) this.buildHandlers();
    return header;
  }

  private writeRecord(record: number, insn: Instruction): void {
    const { bytes, words, quads } = this;
    const { operands } = insn;
    words[(record + InsnRecord.handler) >> 2] = this.handlerFor(insn);
    const { flow } = insn.form;
    bytes[record + InsnRecord.isIndirect] = Number(
      flow === 'indirectJump' || flow === 'indirectCall',
    );
    if (operands.length > 0) bytes[record + InsnRecord.registers] = operands[0].offset;
    if (operands.length > 1) bytes[record + InsnRecord.registers + 1] = operands[1].offset;
    bytes[record + InsnRecord.scale] = insn.scale;
    bytes[record + InsnRecord.base] = 8 * insn.base;
    bytes[record + InsnRecord.index] = 8 * insn.index;
    bytes[record + InsnRecord.length] = insn.length;
    quads[(record + InsnRecord.displacement) >> 3] = insn.displacement;
    quads[(record + InsnRecord.immediate) >> 3] = insn.immediate;
    setAddress(words, record + InsnRecord.next, insn.address + insn.length);
  }

  private handlerFor(insn: Instruction): number {
    // All forms without a translation share the handler that only defers.
    const key = insn.form.translate ? handlerKey(insn) : -1;
    let slot = this.handlers.get(key);
    if (slot === undefined) {
      slot = this.runtime.reserveSlot();
      this.handlers.set(key, slot);
      this.unbuilt.set(slot, buildHandler(insn));
    }
    return slot;
  }

  /** A module costs much the same whatever its size, so a block's new handlers share one. */
  private buildHandlers(): void {
    const built = this.runtime.instantiate([...this.unbuilt.values()], this.runtime.accessors);
    [...this.unbuilt.keys()].forEach((slot, i) => this.runtime.fillSlot(slot, built[i]));
    this.unbuilt.clear();
  }
}
