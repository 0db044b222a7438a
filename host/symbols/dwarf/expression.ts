/** DWARF expressions: the little stack machine that says where a variable is. */
import { Reader, toBigInt } from '../reader';
import { ADDRESS_SIZE } from './constants';
import type { Unit } from './units';

export type Location =
  | { readonly kind: 'memory'; readonly address: number }
  | { readonly kind: 'register'; readonly register: number }
  /** The variable is stored nowhere, but its value is known. */
  | { readonly kind: 'value'; readonly value: bigint };

/** Reads guest memory; `undefined` where it is unmapped. */
export type Peek = (address: number, length: number) => Uint8Array | undefined;

export interface ExpressionContext {
  readonly registers: readonly (bigint | undefined)[];
  readonly peek: Peek;
  readonly cfa?: bigint;
  readonly frameBase?: bigint;
  readonly unit?: Unit;
}

enum Op {
  addr = 0x03,
  deref = 0x06,
  const1u = 0x08,
  const8s = 0x0f,
  constu = 0x10,
  consts = 0x11,
  plusUconst = 0x23,
  lit0 = 0x30,
  reg0 = 0x50,
  breg0 = 0x70,
  regx = 0x90,
  fbreg = 0x91,
  callFrameCfa = 0x9c,
  implicitValue = 0x9e,
  stackValue = 0x9f,
  addrx = 0xa1,
}

const OPERATORS: Readonly<Record<number, ((a: bigint, b: bigint) => bigint) | undefined>> = {
  0x1a: (a, b) => a & b,
  0x1c: (a, b) => a - b,
  0x1e: (a, b) => a * b,
  0x21: (a, b) => a | b,
  0x22: (a, b) => a + b,
  0x24: (a, b) => a << (b & 63n),
  0x25: (a, b) => a >> (b & 63n),
  0x27: (a, b) => a ^ b,
};

/** Gives `undefined` when the value is lost, or needs an operation that only optimised code uses. */
export function locate(expression: Uint8Array, context: ExpressionContext): Location | undefined {
  const reader = new Reader(expression);
  const stack: bigint[] = [];
  while (!reader.done) {
    const op: Op = reader.u8();
    if ((op >= Op.reg0 && op < Op.breg0) || op === Op.regx) {
      const register = op === Op.regx ? reader.uleb() : op - Op.reg0;
      return reader.done ? { kind: 'register', register } : undefined;
    }
    if (op === Op.stackValue || op === Op.implicitValue) {
      const value = op === Op.stackValue ? stack.pop() : toBigInt(reader.bytes(reader.uleb()));
      return reader.done && value !== undefined ? { kind: 'value', value } : undefined;
    }
    const result = execute(op, reader, stack, context);
    if (result === undefined) return undefined;
    stack.push(BigInt.asUintN(64, result));
  }
  const address = stack.pop();
  return address === undefined ? undefined : { kind: 'memory', address: Number(address) };
}

export function peekWord(peek: Peek, address: bigint | undefined): bigint | undefined {
  const bytes = address === undefined ? undefined : peek(Number(address), ADDRESS_SIZE);
  return bytes && toBigInt(bytes);
}

/** Pops the operation's operands, and gives what it pushes. */
function execute(
  op: Op,
  reader: Reader,
  stack: bigint[],
  context: ExpressionContext,
): bigint | undefined {
  if (op >= Op.lit0 && op < Op.reg0) return BigInt(op - Op.lit0);
  if (op >= Op.breg0 && op < Op.regx) return plus(context.registers[op - Op.breg0], reader.sleb());
  if (op >= Op.const1u && op <= Op.const8s) {
    const size = 1 << ((op - Op.const1u) >> 1);
    const value = toBigInt(reader.bytes(size));
    return op & 1 ? BigInt.asIntN(size * 8, value) : value;
  }
  switch (op) {
    case Op.addr:
      return toBigInt(reader.bytes(ADDRESS_SIZE));
    case Op.addrx:
      return context.unit && BigInt(context.unit.address(reader.uleb()));
    case Op.deref:
      return peekWord(context.peek, stack.pop());
    case Op.constu:
      return BigInt(reader.uleb());
    case Op.consts:
      return BigInt(reader.sleb());
    case Op.plusUconst:
      return plus(stack.pop(), reader.uleb());
    case Op.fbreg:
      return plus(context.frameBase, reader.sleb());
    case Op.callFrameCfa:
      return context.cfa;
    default: {
      const [b, a] = [stack.pop(), stack.pop()];
      return a === undefined || b === undefined ? undefined : OPERATORS[op]?.(a, b);
    }
  }
}

export function plus(base: bigint | undefined, offset: number): bigint | undefined {
  return base === undefined ? undefined : base + BigInt(offset);
}
