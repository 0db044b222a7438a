/** C's rules for the types of literals and of arithmetic, on x86-64. */
import { UserError } from '../../../host/errors';
import type { CType } from '../../../host/symbols/dwarf/types';
import { constant, DOUBLE, LONG, UNSIGNED_LONG } from './cValues';
import type { CMemory, CValue, Scalar } from './cValues';

export const INT: CType = { kind: 'integer', name: 'int', size: 4, signed: true };
const UNSIGNED: CType = { ...INT, name: 'unsigned int', signed: false };
const FLOAT: CType = { kind: 'float', name: 'float', size: 4 };

const INTEGER_LITERAL = /^(0x[\da-f]+|0[0-7]*|[1-9]\d*)(u?l{0,2}|l{1,2}u)$/i;
const FLOAT_LITERAL = /^((?:\d+\.\d*|\.\d+|\d+(?=e))(?:e[-+]?\d+)?)([fl]?)$/i;
const FOR_INTEGERS = new Set(['|', '^', '&', '<<', '>>', '%', '~']);

/** JavaScript's operators do for two `bigint`s what they do for two numbers. */
const OPERATORS: Readonly<Record<string, (a: number, b: number) => Scalar | boolean>> = {
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '&': (a, b) => a & b,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '>': (a, b) => a > b,
  '<=': (a, b) => a <= b,
  '>=': (a, b) => a >= b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
};

export function truth(value: boolean): CValue {
  return constant(BigInt(value), INT);
}

/** An integer takes the first type that holds it, of those that its base and suffix allow. */
export function numberLiteral(token: string): CValue {
  const real = FLOAT_LITERAL.exec(token);
  if (real) return constant(Number(real[1]), /f/i.test(real[2]) ? FLOAT : DOUBLE);
  const [, digits, suffix] = INTEGER_LITERAL.exec(token) ?? [];
  if (!digits) throw new UserError(`'${token}' is not a number`);
  const value = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  const signed = !/u/i.test(suffix);
  const fits = (bits: bigint): boolean => value >> bits === 0n;
  if (!/l/i.test(suffix)) {
    if (signed && fits(31n)) return constant(value, INT);
    if ((!signed || digits[0] === '0') && fits(32n)) return constant(value, UNSIGNED);
  }
  if (!fits(64n)) throw new UserError(`${token} does not fit in 64 bits`);
  return constant(value, signed && fits(63n) ? LONG : UNSIGNED_LONG);
}

export function unaryArithmetic(memory: CMemory, operator: string, operand: CValue): CValue {
  const type = checked(operator, promoted(operand));
  const value = memory.scalar(operand);
  return constant(operator === '+' ? value : operator === '-' ? -value : ~value, type);
}

export function arithmetic(memory: CMemory, operator: string, left: CValue, right: CValue): CValue {
  const common = checked(operator, commonType(promoted(left), promoted(right)));
  const isShift = operator === '<<' || operator === '>>';
  const [a, b] = [left, right].map((side) =>
    memory.scalar(isShift ? side : constant(memory.scalar(side), common)),
  );
  const type = isShift ? promoted(left) : common;
  if (isShift && (b < 0 || b >= type.size * 8))
    throw new UserError(`a shift by ${b} is undefined for ${type.name}`);
  const result = OPERATORS[operator](a as number, b as number);
  return typeof result === 'boolean' ? truth(result) : constant(result, type);
}

function checked(operator: string, type: CType): CType {
  if (type.kind === 'float' && FOR_INTEGERS.has(operator))
    throw new UserError(`'${operator}' is only for integers`);
  return type;
}

/** A `long double` is worked as a `double`, and an address as an `unsigned long`. */
function promoted({ type, bits }: CValue): CType {
  if (type.kind === 'float') return type.size === FLOAT.size ? FLOAT : DOUBLE;
  if (type.kind === 'bool') return INT;
  if (!('signed' in type)) return UNSIGNED_LONG;
  const width = bits?.width ?? type.size * 8;
  if (width < 32) return INT;
  if (width === 32) return type.signed ? INT : UNSIGNED;
  if (width > 64) return type;
  return type.signed ? LONG : UNSIGNED_LONG;
}

function commonType(a: CType, b: CType): CType {
  if (a.kind !== b.kind) return a.kind === 'float' ? a : b;
  if (a.size !== b.size) return a.size > b.size ? a : b;
  return 'signed' in a && a.signed ? b : a;
}
