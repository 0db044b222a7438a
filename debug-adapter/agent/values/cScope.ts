/** Variables and expressions in a frame of a ring-3 program. */
import { UserError } from '../../../host/errors';
import { REGISTER_NAMES } from '../../../host/symbols/dwarf/constants';
import type { Peek } from '../../../host/symbols/dwarf/expression';
import { pointerTo, VOID, type CType } from '../../../host/symbols/dwarf/types';
import { fromBigInt } from '../../../host/symbols/reader';
import {
  findGlobal,
  globalVariables,
  localVariables,
  type CVariable,
} from '../../../host/symbols/variables';
import type { ProgramFrame } from '../stack/frames';
import type { Target } from '../target/target';
import { CDisplay } from './cDisplay';
import { evaluateC } from './cExpression';
import { CMemory, UNSIGNED_LONG, type CValue } from './cValues';
import { section, type FrameScope, type Shown } from './shown';

const REGISTER_SIZE = 8;
const POINTER_REGISTERS = new Set(['rip', 'rsp', 'rbp']);
const FUNCTION: CType = { kind: 'function', name: 'function', size: 1 };

export class CScope implements FrameScope {
  private readonly memory: CMemory;
  private readonly display: CDisplay;
  private readonly peek: Peek;

  constructor(
    target: Target,
    private readonly frame: ProgramFrame,
  ) {
    this.memory = new CMemory(target, frame.task);
    this.display = new CDisplay(this.memory, frame.program, (text) => this.compute(text, true));
    this.peek = target.memory.peekIn(frame.task);
  }

  sections(): Shown[] {
    if (!this.frame.call.subprogram) return [];
    const show = (it: CVariable): Shown => this.display.show(it.name, this.toValue(it), it.name);
    return [
      section('Locals', () => this.locals().map(show)),
      section('Globals', () => this.globals().map(show)),
    ];
  }

  evaluate(expression: string, mayWrite: boolean): Shown {
    return this.display.show(expression, this.compute(expression, mayWrite), expression);
  }

  test(expression: string): boolean {
    return Boolean(this.memory.scalar(this.compute(expression, false)));
  }

  names(): string[] {
    const variables = [...this.locals(), ...this.globals()].map(({ name }) => name);
    return [...variables, ...REGISTER_NAMES.map((name) => `$${name}`)];
  }

  private compute(expression: string, mayWrite: boolean): CValue {
    const lookUp = (name: string): CValue => this.lookUp(name);
    return evaluateC(expression, { memory: this.memory, mayWrite, lookUp });
  }

  private locals(): CVariable[] {
    return localVariables(this.frame.call, this.frame.machine, this.peek);
  }

  private globals(): CVariable[] {
    const unit = this.frame.call.subprogram?.unit;
    return unit ? globalVariables(unit, this.peek) : [];
  }

  private lookUp(name: string): CValue {
    const { program, call } = this.frame;
    const register = REGISTER_NAMES.findIndex((it) => `$${it}` === name);
    if (register >= 0) {
      const isPointer = POINTER_REGISTERS.has(REGISTER_NAMES[register]);
      return this.inRegister(register, isPointer ? pointerTo(VOID) : UNSIGNED_LONG);
    }
    const variable =
      this.locals().find((local) => local.name === name) ??
      (program && findGlobal(program, call.subprogram?.unit, name, this.peek));
    if (variable) return this.toValue(variable);
    const symbol = program?.symbols().find((it) => it.name === name);
    if (!symbol) throw new UserError(`there is no '${name}' here`);
    return { type: FUNCTION, address: symbol.start };
  }

  private toValue({ type, location }: CVariable): CValue {
    if (location?.kind === 'memory') return { type, address: location.address };
    if (location?.kind === 'register') return this.inRegister(location.register, type);
    return { type, bytes: location && fromBigInt(location.value, Math.min(type.size, 16)) };
  }

  private inRegister(number: number, type: CType): CValue {
    const { regs, machine } = this.frame;
    const name = REGISTER_NAMES.at(number);
    const value = regs && name ? regs[name] : machine.registers[number];
    return {
      type,
      bytes: value === undefined ? undefined : fromBigInt(value, REGISTER_SIZE),
      store: regs && name && ((next) => (regs[name] = next)),
    };
  }
}
