/** Shows C values. */
import { UserError } from '../../../host/errors';
import type { Program } from '../../../host/symbols/program';
import { hex } from '../target/memory';
import { membersOf, partOf, type CMemory, type CValue } from './cValues';
import { page, preview, type Shown } from './shown';

const MAX_TEXT = 200;
/** A `float` has this many digits that mean something. */
const FLOAT_DIGITS = 7;

export class CDisplay {
  constructor(
    private readonly memory: CMemory,
    private readonly program: Program | undefined,
    private readonly evaluate: (expression: string) => CValue,
  ) {}

  show(name: string, value: CValue, expression: string): Shown {
    const { task } = this.memory;
    const { type } = value;
    const home = value.address === undefined ? undefined : { value: value.address, task };
    const pointee = this.pointee(value);
    return {
      name,
      expression,
      value: this.summarize(value, 0),
      type: type.name,
      address: pointee ? { value: pointee.address, task } : home,
      storage: home && { address: home, size: Math.max(type.size, 1) },
      length: type.kind === 'array' ? type.length : undefined,
      children: this.childrenOf(value, pointee, expression),
      assign: (text) => {
        const scalar = this.memory.scalar(this.evaluate(text));
        this.memory.assign(value, scalar);
        return this.show(name, value.store ? this.evaluate(expression) : value, expression);
      },
    };
  }

  private childrenOf(
    value: CValue,
    pointee: CValue | undefined,
    expression: string,
  ): Shown['children'] {
    const { type } = value;
    const path = /^[\w$.[\]]+(->[\w.[\]]+)*$/.test(expression) ? expression : `(${expression})`;
    const members = (whole: CValue, operator: string): Shown[] =>
      membersOf(whole).map(([name, member]) => this.show(name, member, path + operator + name));

    if (type.kind === 'struct') return () => members(value, '.');
    if (type.kind === 'array' && type.length > 0) {
      const { element } = type;
      return (start, count) =>
        page(type.length, start, count).map((i) =>
          this.show(`[${i}]`, partOf(value, element, i * element.size), `${path}[${i}]`),
        );
    }
    if (!pointee || pointee.type.kind === 'void' || pointee.type.kind === 'function')
      return undefined;
    if (pointee.type.kind === 'struct') return () => members(pointee, '->');
    return () => [this.show(`*${path}`, pointee, `*${path}`)];
  }

  private pointee(value: CValue): (CValue & { address: number }) | undefined {
    if (value.type.kind !== 'pointer') return undefined;
    const address = orExcuse(() => Number(this.memory.scalar(value)));
    return typeof address === 'number' && address
      ? { type: value.type.target(), address }
      : undefined;
  }

  private summarize(value: CValue, depth: number): string {
    const { type, address } = value;
    if (address === undefined && !value.bytes) return '<optimised away>';
    if (type.kind === 'array' && type.element.kind === 'char' && address !== undefined) {
      const length = Math.min(type.length || MAX_TEXT, MAX_TEXT);
      const { text, whole } = this.memory.text(address, length);
      // eslint-disable-next-line no-control-regex
      if (!/[\x00-\x08\uFFFD]/.test(text)) return quote(text, whole || length === type.length);
    }
    if (type.kind !== 'array' && type.kind !== 'struct')
      return orExcuse(() => this.scalarText(value));
    if (depth > 1) return '{…}';
    if (type.kind === 'array') {
      const item = (i: number): CValue => partOf(value, type.element, i * type.element.size);
      return `{${preview(type.length, (i) => this.summarize(item(i), depth + 1))}}`;
    }
    const members = membersOf(value);
    const member = (i: number): string =>
      `${members[i][0]} = ${this.summarize(members[i][1], depth + 1)}`;
    return `{${preview(members.length, member)}}`;
  }

  private scalarText(value: CValue): string {
    const { type } = value;
    const scalar = this.memory.scalar(value);
    if (typeof scalar === 'number') {
      return String(type.size === 4 ? Number(scalar.toPrecision(FLOAT_DIGITS)) : scalar);
    }
    switch (type.kind) {
      case 'bool':
        return String(scalar !== 0n);
      case 'enum':
        return type.names.get(BigInt.asUintN(type.size * 8, scalar)) ?? String(scalar);
      case 'char': {
        const character = JSON.stringify(String.fromCharCode(Number(scalar))).slice(1, -1);
        return /^(\\?[ -~])$/.test(character) ? `${scalar} '${character}'` : String(scalar);
      }
      case 'pointer':
      case 'function':
        return scalar === 0n ? 'NULL' : hex(scalar) + this.pointerNote(value, Number(scalar));
      default:
        return String(scalar);
    }
  }

  private pointerNote({ type }: CValue, address: number): string {
    const target = type.kind === 'pointer' ? type.target() : type;
    if (target.kind === 'function') return ` <${this.program?.symbolAt(address)?.name ?? '?'}>`;
    if (target.kind !== 'char') return '';
    const { text, whole } = this.memory.text(address, MAX_TEXT);
    return text || whole ? ` ${quote(text, whole)}` : '';
  }
}

function quote(text: string, whole: boolean): string {
  return JSON.stringify(text) + (whole ? '' : '…');
}

/** One unreadable variable must not hide the rest. */
function orExcuse<T>(read: () => T): T | string {
  try {
    return read();
  } catch (error) {
    if (error instanceof UserError) return `<${error.message}>`;
    throw error;
  }
}
