/** Evaluates C expressions: names, literals, members, indexes and operators, but no calls or casts. */
import { UserError } from '../../../host/errors';
import { pointerTo, type CType } from '../../../host/symbols/dwarf/types';
import { constant, membersOf, partOf, type CMemory, type CValue, type Scalar } from './cValues';

export interface CEnvironment {
  readonly memory: CMemory;
  readonly mayWrite: boolean;
  lookUp(name: string): CValue;
}

/** Parsing gives a function, so that `p && p->next` reads only what C would. */
type Term = () => CValue;

const TOKEN =
  /\s*([$a-z_]\w*|0x[\da-f]+[ul]*|\d+\.\d*(?:e[-+]?\d+)?|\d+[ul]*|'(?:\\.|[^'])'|->|<<|>>|[<>=!]=|&&|\|\||\S)/gi;
/** Loosest first. */
const LEVELS = ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'].map(
  (it) => it.split(' '),
);
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', r: '\r', '0': '\0' };

/** JavaScript's operators do for two `bigint`s what they do for two numbers. */
const ARITHMETIC: Readonly<Record<string, (a: number, b: number) => Scalar | boolean>> = {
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

export function evaluateC(text: string, environment: CEnvironment): CValue {
  return new Parser(text, environment).parse()();
}

function elementOf({ type }: CValue): CType | undefined {
  if (type.kind === 'pointer') return type.target();
  return type.kind === 'array' ? type.element : undefined;
}

function truth(value: boolean): CValue {
  return constant(BigInt(value));
}

class Parser {
  private readonly tokens: string[];
  private readonly memory: CMemory;

  constructor(
    text: string,
    private readonly environment: CEnvironment,
  ) {
    this.tokens = [...text.replace(/;\s*$/, '').matchAll(TOKEN)].map((match) => match[1]);
    this.memory = environment.memory;
  }

  parse(): Term {
    const term = this.assignment();
    if (this.tokens[0] === '(')
      throw new UserError("the debugger cannot call a program's functions");
    if (this.tokens.length > 0) throw new UserError(`unexpected '${this.tokens[0]}'`);
    return term;
  }

  private accept(...choices: string[]): string | undefined {
    return choices.includes(this.tokens[0]) ? this.tokens.shift() : undefined;
  }

  private closedBy(token: string): Term {
    const term = this.assignment();
    if (!this.accept(token)) throw new UserError(`a '${token}' is missing`);
    return term;
  }

  private assignment(): Term {
    const left = this.binary(0);
    if (!this.accept('=')) return left;
    if (!this.environment.mayWrite) throw new UserError('assign in the Debug Console, or use ==');
    const right = this.assignment();
    return () => {
      this.memory.assign(left(), this.memory.scalar(right()));
      return left();
    };
  }

  private binary(level: number): Term {
    if (level === LEVELS.length) return this.unary();
    let term = this.binary(level + 1);
    for (let next; (next = this.accept(...LEVELS[level]));) {
      const [operator, left, right] = [next, term, this.binary(level + 1)];
      const holds = (side: Term): boolean => Boolean(this.memory.scalar(side()));
      if (operator === '&&') term = () => truth(holds(left) && holds(right));
      else if (operator === '||') term = () => truth(holds(left) || holds(right));
      else term = () => this.operate(operator, left(), right());
    }
    return term;
  }

  private operate(operator: string, left: CValue, right: CValue): CValue {
    const [a, b] = [this.memory.scalar(left), this.memory.scalar(right)];
    const element = elementOf(left);
    if (element && (operator === '+' || operator === '-')) {
      const size = BigInt(element.size || 1);
      if (elementOf(right)) return constant((BigInt(a) - BigInt(b)) / size);
      const distance = BigInt(b) * size;
      return constant(BigInt(a) + (operator === '+' ? distance : -distance), pointerTo(element));
    }
    const [x, y] = typeof a === typeof b ? [a, b] : [Number(a), Number(b)];
    const result = ARITHMETIC[operator](x as number, y as number);
    return typeof result === 'boolean' ? truth(result) : constant(result);
  }

  private unary(): Term {
    const operator = this.accept('*', '&', '-', '!', '~', 'sizeof');
    if (!operator) return this.postfix();
    const operand = this.unary();
    return () => {
      const value = operand();
      if (operator === '*') return this.element(value, 0);
      if (operator === 'sizeof') return constant(BigInt(value.type.size));
      if (operator === '&') {
        if (value.address === undefined) throw new UserError('that is not in memory');
        return constant(BigInt(value.address), pointerTo(value.type));
      }
      const scalar = this.memory.scalar(value);
      return operator === '!' ? truth(!scalar) : constant(operator === '-' ? -scalar : ~scalar);
    };
  }

  private postfix(): Term {
    let term = this.primary();
    for (let operator; (operator = this.accept('.', '->', '['));) {
      const base = term;
      if (operator === '[') {
        const index = this.closedBy(']');
        term = () => this.element(base(), Number(this.memory.scalar(index())));
      } else {
        const name = this.tokens.shift();
        term = () => this.member(base(), name);
      }
    }
    return term;
  }

  private element(base: CValue, index: number): CValue {
    const type = elementOf(base);
    if (!type) throw new UserError(`a ${base.type.name} is not a pointer`);
    if (base.type.kind === 'array') return partOf(base, type, index * type.size);
    return { type, address: Number(this.memory.scalar(base)) + index * type.size };
  }

  private member(base: CValue, name: string | undefined): CValue {
    const whole = elementOf(base) ? this.element(base, 0) : base;
    const found = membersOf(whole).find(([member]) => member === name);
    if (!found) throw new UserError(`${whole.type.name} has no member '${name ?? ''}'`);
    return found[1];
  }

  private primary(): Term {
    const token = this.tokens.shift();
    if (token === undefined) throw new UserError('the expression ends too soon');
    if (token === '(') return this.closedBy(')');
    if (token === 'NULL') return () => constant(0n);
    if (/^[$a-z_]/i.test(token)) return () => this.environment.lookUp(token);
    if (/^\d+\./.test(token)) return () => constant(Number(token));
    if (/^\d/.test(token)) {
      return () => constant(BigInt(token.replace(/[ul]+$/i, '').replace(/^0(?=\d)/, '0o')));
    }
    if (!/^'.+'$/.test(token)) throw new UserError(`unexpected '${token}'`);
    const character = token[1] === '\\' ? (ESCAPES[token[2]] ?? token[2]) : token[1];
    return () => constant(BigInt(character.charCodeAt(0)));
  }
}
