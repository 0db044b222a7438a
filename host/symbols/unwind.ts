/** Walks a ring-3 stack, by call frame information, or by frame pointers where there is none. */
import type { Registers } from '../../machine/hal';
import type { FrameRules } from './dwarf/cfi';
import { ADDRESS_SIZE, RBP, REGISTER_NAMES, RIP, RSP } from './dwarf/constants';
import { locate, peekWord, plus, type ExpressionContext, type Peek } from './dwarf/expression';
import type { Program } from './program';
import { orElse } from './reader';

type RegisterValues = readonly (bigint | undefined)[];

export interface MachineFrame {
  readonly pc: number;
  /** Where to look up lines and variables: within the call, if `pc` is a return address. */
  readonly site: number;
  /** The stack pointer before this function was called. It tells one call from another. */
  readonly cfa?: bigint;
  /** By DWARF number; `undefined` if a callee has overwritten it. */
  readonly registers: RegisterValues;
}

const CALLEE_SAVED = new Set<string>(['rbx', 'rbp', 'r12', 'r13', 'r14', 'r15']);
const PUSH_RBP = 0x55;
const RET = 0xc3;
const ENDBR64_SIZE = 4;

/** Innermost first. `afterTrap`: `rip` has moved past the instruction that is to be shown. */
export function unwind(
  program: Program | undefined,
  regs: Registers,
  peek: Peek,
  { limit, afterTrap = false }: { limit: number; afterTrap?: boolean },
): MachineFrame[] {
  const frames: MachineFrame[] = [];
  const entry = program?.symbolAt(program.elf.entry);
  let registers: RegisterValues = REGISTER_NAMES.map((name) => BigInt.asUintN(64, regs[name]));
  while (frames.length < limit) {
    const pc = Number(registers[RIP]);
    const site = frames.length > 0 || afterTrap ? pc - 1 : pc;
    const innermost = frames.length === 0;
    const rules =
      program?.frameRulesAt(innermost ? pc : site) ?? guessRules(program, pc, peek, innermost);
    const context = { registers, peek };
    const cfa = orElse(undefined, () => findCfa(rules, context));
    frames.push({ pc, site, cfa, registers });

    if (entry && program?.symbolAt(site) === entry) break;
    if (cfa === undefined || cfa <= (registers[RSP] ?? cfa)) break;
    registers = orElse([], () => callerRegisters(rules, { ...context, cfa }));
    if (!isCode(program, Number(registers[RIP] ?? 0) - 1, peek)) break;
  }
  return frames;
}

function isCode(program: Program | undefined, address: number, peek: Peek): boolean {
  return program ? program.elf.isCode(address) : address > 0 && peek(address, 1) !== undefined;
}

function findCfa(rules: FrameRules, context: ExpressionContext): bigint | undefined {
  if (!rules.cfaExpression) return plus(context.registers[rules.cfaRegister], rules.cfaOffset);
  return addressFrom(rules.cfaExpression, context);
}

function addressFrom(expression: Uint8Array, context: ExpressionContext): bigint | undefined {
  const location = locate(expression, context);
  return location?.kind === 'memory' ? BigInt(location.address) : undefined;
}

function callerRegisters(rules: FrameRules, context: ExpressionContext): RegisterValues {
  const { registers, peek, cfa } = context;
  return REGISTER_NAMES.map((name, number) => {
    const rule = rules.registers.get(number);
    if (number === RSP) return cfa;
    if (!rule) return CALLEE_SAVED.has(name) ? registers[number] : undefined;
    if (rule.kind === 'saved') return peekWord(peek, plus(cfa, rule.cfaOffset));
    if (rule.kind === 'expression') return peekWord(peek, addressFrom(rule.expression, context));
    return rule.kind === 'register' ? registers[rule.register] : undefined;
  });
}

/** Assumes `push rbp; mov rbp, rsp`. Only the innermost function can be halfway through that. */
function guessRules(
  program: Program | undefined,
  pc: number,
  peek: Peek,
  innermost: boolean,
): FrameRules {
  const rules: FrameRules = { cfaRegister: RSP, cfaOffset: ADDRESS_SIZE, registers: new Map() };
  rules.registers.set(RIP, { kind: 'saved', cfaOffset: -ADDRESS_SIZE });
  const start = program?.symbolAt(pc)?.start;
  const push = start === undefined ? undefined : findPush(start, peek);
  if (innermost) {
    const frameless = start !== undefined && (push === undefined || pc <= push);
    if (frameless || !isCode(program, pc, peek) || peek(pc, 1)?.[0] === RET) return rules;
  }
  rules.registers.set(RBP, { kind: 'saved', cfaOffset: -2 * ADDRESS_SIZE });
  const justPushed = innermost && push === pc - 1;
  return { ...rules, cfaRegister: justPushed ? RSP : RBP, cfaOffset: 2 * ADDRESS_SIZE };
}

function findPush(start: number, peek: Peek): number | undefined {
  return [start, start + ENDBR64_SIZE].find((address) => peek(address, 1)?.[0] === PUSH_RBP);
}
