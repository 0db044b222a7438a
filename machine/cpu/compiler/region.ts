/**
 * Emits a region: many blocks in one function, with the guest's registers in locals.
 *
 * A region makes no calls, which would have V8 spill those locals. For anything unusual, such as a
 * TLB miss or a fault, it takes a side exit: it stores the registers and returns the record of
 * the instruction, which the interpreter then runs from its start.
 */
import type { CodePage } from '../code/pages';
import { Emitter } from '../emit/emitter';
import { findBlock, probeTlb } from '../emit/lookups';
import { BlockHeader, Exit, InsnRecord, Reg, State, TlbEntry, Use } from '../state';
import { constant, type Expr, i32, i64, integerType, load, Type } from '../wasm/expr';
import { Func, type Label, type Variable } from '../wasm/func';
import type { Node } from './plan';
import { RegisterFile } from './registerFile';
import { Structure } from './structure';

export interface RegionCode {
  readonly func: Func;
  /** The records of the stores that were compiled with no way to write beside code. */
  readonly plainStores: readonly number[];
}

/** `slot` is the table slot that the region will have; `bytes` is the machine's memory. */
export function buildRegion(nodes: readonly Node[], slot: number, bytes: Uint8Array): RegionCode {
  const func = new Func([Type.i32]);
  return new RegionEmitter(func, new RegisterFile(func), bytes).emit(nodes, slot);
}

class RegionEmitter extends Emitter {
  private readonly label = this.func.param(0);
  private readonly result = this.func.local(Type.i32);
  private readonly target = this.func.local(Type.i64);
  private readonly structure = new Structure(this.func, this.label, (node) => this.emitNode(node));
  private readonly plainStores: number[] = [];
  private readonly fuel: Variable;
  private exit!: Label;
  private lookUp!: Label;
  private node!: Node;
  private record = 0;

  constructor(
    func: Func,
    private readonly registers: RegisterFile,
    private readonly bytes: Uint8Array,
  ) {
    const cached = (type: Type, address: number): Variable => registers.at(type, address);
    super(func, {
      a: cached(Type.i64, State.flagA),
      b: cached(Type.i64, State.flagB),
      kind: cached(Type.i32, State.flagKind),
    });
    this.fuel = cached(Type.i32, State.fuel);
  }

  emit(nodes: readonly Node[], slot: number): RegionCode {
    const { func } = this;
    this.exit = func.open();
    func.loop((top) => {
      this.lookUp = func.open();
      this.structure.emit(
        nodes,
        nodes.filter((node) => node.isEntry),
      );
      func.end();
      this.emitLookUp(slot, top);
    });
    func.end();
    this.registers.storeChanged();
    func.return(this.result.value);
    func.prepend(() => this.registers.loadUsed());
    return { func, plainStores: this.plainStores };
  }

  gpr(register: Reg, size = 8): Expr {
    return this.gprVariable(register).value.low(size);
  }

  setGpr(register: Reg, value: Expr, size = 8): void {
    this.setGprBytes(8 * register, value, size);
  }

  immediate(size: number): Expr {
    return constant(integerType(size), this.insn.immediate).low(size);
  }

  get next(): Expr {
    return i64(this.insn.address + this.insn.length);
  }

  pointer(address: Expr, size: number, use: Use): Expr {
    const probe = probeTlb(
      this.variable,
      address,
      size,
      use === Use.read ? TlbEntry.readTag : TlbEntry.writeTag,
    );
    if (use === Use.read || !this.bytes[this.record + InsnRecord.storesBesideCode]) {
      if (use !== Use.read) this.plainStores.push(this.record);
      this.deferIf(probe.misses);
      return this.temp(probe.host);
    }
    this.func.if(probe.misses, () => {
      probe.retry(TlbEntry.guardedTag);
      this.deferIf(probe.misses);
      this.deferIf(probe.touchesCode());
    });
    return this.temp(probe.host);
  }

  faultIf(condition: Expr): void {
    this.deferIf(condition);
  }

  deferIf(condition: Expr): void {
    this.func.if(condition, () => {
      this.flags.spill();
      this.leave(this.record);
    });
  }

  /** The dispatcher enters no region in those modes. */
  deferIfSoftFloat(): void {}

  branch(condition: Expr): void {
    const { end } = this.node.block;
    const target = Number(this.insn.immediate);
    this.settleFlags();
    this.func.if(condition, () => this.goTo(target, target < end));
    if (!condition.known) this.goTo(end, false);
  }

  jumpTo(target: Expr): void {
    this.settleFlags();
    this.target.set(target);
    // If the target is new, this tells the compiler where it was reached from.
    if (this.insn.form.flow !== 'return')
      this.func.global(Type.i32, State.stoppedAt).set(i32(this.record));
    this.func.br(this.lookUp);
  }

  protected readRegister(operand: number): Expr {
    const { kind, size, offset } = this.insn.operands[operand];
    if (kind === 'xmm') return this.registers.at(Type.v128, State.xmm + offset).value;
    return this.gpr(offset >> 3)
      .shrU(8 * (offset & 1))
      .low(size);
  }

  protected writeRegister(operand: number, value: Expr): void {
    const { kind, size, offset } = this.insn.operands[operand];
    if (kind === 'xmm') this.registers.at(Type.v128, State.xmm + offset).set(value);
    else this.setGprBytes(offset, value, size);
  }

  protected addressSum(): Expr {
    const { base, index, scale, displacement } = this.insn;
    const scaled = index === Reg.none ? undefined : this.gpr(index).shl(scale);
    if (base === Reg.none) return scaled?.add(displacement) ?? i64(displacement);
    return (scaled ? this.gpr(base).add(scaled) : this.gpr(base)).add(displacement);
  }

  private gprVariable(register: Reg): Variable {
    return this.registers.at(Type.i64, State.gpr + 8 * register);
  }

  private setGprBytes(offset: number, value: Expr, size: number): void {
    const variable = this.gprVariable(offset >> 3);
    const part = value.low(size).to(Type.i64);
    if (size >= 4) return variable.set(part);
    const shift = 8 * (offset & 1);
    variable.set(variable.value.and(~(((1 << (8 * size)) - 1) << shift)).or(part.shl(shift)));
  }

  private emitNode(node: Node): void {
    const { block } = node;
    this.node = node;
    this.fuel.set(this.fuel.value.sub(block.length));
    block.instructions.forEach((insn, i) => {
      this.record = block.record(i);
      this.translate(insn);
    });
    const { flow, translate } = this.insn.form;
    if (flow) return;
    this.settleFlags();
    if (translate) this.goTo(block.end, false);
    else this.leave(this.record);
  }

  private goTo(address: number, polls: boolean): void {
    const leave = (): void => this.leaveFor(i64(address), polls ? Exit.poll : Exit.jump);
    const next = this.node.successors.find(({ block }) => block.address === address);
    if (!next) return leave();
    if (polls) this.func.if(this.fuel.value.leS(0), leave);
    // No page can stop being live while a region runs, so only a new one needs a look.
    const known: CodePage[] = [this.node.block.page, this.node.block.lastPage];
    for (const page of new Set([next.block.page, next.block.lastPage])) {
      if (!known.includes(page))
        this.func.if(this.func.global(Type.i32, page.liveWord).value.eqz(), leave);
    }
    this.structure.goTo(next);
  }

  /** An indirect jump stays in the region if its target is one of the region's entries. */
  private emitLookUp(slot: number, top: Label): void {
    this.func.block((elsewhere) => {
      const leaveIf = (condition: Expr): void => this.func.brIf(condition, elsewhere);
      leaveIf(this.fuel.value.leS(0));
      const block = findBlock(this.func.let, this.target.value, leaveIf);
      leaveIf(load(Type.i32, 4, block, BlockHeader.region).ne(slot));
      this.label.set(load(Type.i32, 4, block, BlockHeader.label));
      this.func.br(top);
    });
    this.leaveFor(this.target.value, Exit.poll);
  }

  private leaveFor(address: Expr, exit: Exit): void {
    this.func.global(Type.i64, State.rip).set(address);
    this.leave(exit);
  }

  private leave(result: number): void {
    this.result.set(i32(result));
    this.func.br(this.exit);
  }
}
