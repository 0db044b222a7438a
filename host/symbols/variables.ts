/** The C variables that a frame can see, and where each is. */
import { Attribute, Tag } from './dwarf/constants';
import { locate, type ExpressionContext, type Location, type Peek } from './dwarf/expression';
import { expressionAt } from './dwarf/ranges';
import { readType, VOID, type CType } from './dwarf/types';
import type { Entry, Unit } from './dwarf/units';
import type { Call, Program } from './program';
import { orElse, toBigInt } from './reader';
import type { MachineFrame } from './unwind';

export interface CVariable {
  readonly name: string;
  readonly type: CType;
  /** Absent if the compiler has optimised the variable away. */
  readonly location?: Location;
}

/** Parameters and locals. An inner block's variable hides an outer one of the same name. */
export function localVariables(call: Call, frame: MachineFrame, peek: Peek): CVariable[] {
  const context = { ...frame, peek };
  const frameBase = orElse(undefined, () => findFrameBase(call, frame.site, context));
  const entries = call.blocks.flatMap((block) => block.children);
  const variables = describeAll(entries, frame.site, { ...context, frameBase });
  return [...new Map(variables.map((variable) => [variable.name, variable])).values()];
}

/** The variables that one source file defines outside its functions. */
export function globalVariables(unit: Unit, peek: Peek): CVariable[] {
  return describeAll(unit.topLevel, 0, { registers: [], peek });
}

/** A global or an enumerator, looked for in `home` first. */
export function findGlobal(
  program: Program,
  home: Unit | undefined,
  name: string,
  peek: Peek,
): CVariable | undefined {
  for (const unit of home ? [home, ...program.units()] : program.units()) {
    const found = globalVariables(unit, peek).find((variable) => variable.name === name);
    if (found) return found;
    for (const type of unit.topLevel.filter((entry) => entry.tag === Tag.enumerationType)) {
      const enumerator = type.children.find((child) => child.name === name);
      if (enumerator) return { name, type: readType(type), location: constantOf(enumerator) };
    }
  }
  return undefined;
}

function describeAll(
  entries: readonly Entry[],
  pc: number,
  context: ExpressionContext,
): CVariable[] {
  return entries.flatMap((entry) => {
    if (entry.tag !== Tag.variable && entry.tag !== Tag.formalParameter) return [];
    const name = orElse(undefined, () => entry.name);
    // Names that start with two underscores are the compiler's own.
    if (!name || name.startsWith('__') || entry.fields.has(Attribute.declaration)) return [];
    const type = orElse(VOID, () => readType(entry.type));
    const location = orElse(undefined, () => {
      const expression = expressionAt(entry, Attribute.location, pc);
      return expression ? locate(expression, { ...context, unit: entry.unit }) : constantOf(entry);
    });
    return [{ name, type, location }];
  });
}

function constantOf(entry: Entry): Location | undefined {
  const value = entry.fields.get(Attribute.constValue)?.value;
  if (value === undefined || typeof value === 'string') return undefined;
  return { kind: 'value', value: typeof value === 'number' ? BigInt(value) : toBigInt(value) };
}

function findFrameBase(call: Call, pc: number, context: ExpressionContext): bigint | undefined {
  const expression = call.subprogram && expressionAt(call.subprogram, Attribute.frameBase, pc);
  const base = expression && locate(expression, context);
  if (base?.kind === 'register') return context.registers[base.register];
  return base?.kind === 'memory' ? BigInt(base.address) : undefined;
}
