/** Evaluates C expressions: names, literals, members, indexes and operators, but no calls or casts. */
import { UserError } from '../../../host/errors';
import { pointerTo, type CType } from '../../../host/symbols/dwarf/types';
import { arithmetic, INT, numberLiteral, truth, unaryArithmetic } from './cArithmetic';
import { constant, membersOf, partOf, UNSIGNED_LONG, type CMemory, type CValue } from './cValues';

export interface CEnvironment {
  readonly memory: CMemory;
  readonly mayWrite: boolean;
  lookUp(name: string): CValue;
}

/** Parsing gives a function, so that `p && p->next` reads only what C would. */
type Term = () => CValue;

const TOKEN =
  /\s*([$a-z_]\w*|0x\w+|\.?\d(?:e[-+]|[\w.])*|'(?:\\.|[^'])+'|->|<<|>>|[<>=!]=|&&|\|\||\+\+|--|\S)/gi;
/** After a bracket: what can only be the start of a type. */
const TYPE_START =
  /^((void|char|short|int|long|float|double|(un)?signed|struct|union|enum|const)\b|\w+ (\* )+\)|(u?int\w+|s?size)_t \))/;
/** Loosest first. */
const LEVELS = ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'].map(
  (it) => it.split(' '),
);
const ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

export function evaluateC(text: string, environment: CEnvironment): CValue {
  return new Parser(text, environment).parse()();
}

function elementOf({ type }: CValue): CType | undefined {
  if (type.kind === 'pointer') return type.target();
  return type.kind === 'array' ? type.element : undefined;
}

/** `text` is what stands between the quotes. A `char` is signed. */
function characterLiteral(text: string): CValue {
  const [, hex, octal, escaped, plain] =
    /^(?:\\x([\da-fA-F]{1,2})|\\([0-7]{1,3})|\\(.)|([ -~]))$/.exec(text) ?? [];
  const symbol = escaped ?? plain;
  if (!(hex ?? octal ?? symbol)) throw new UserError(`'${text}' is not one char`);
  const code = symbol
    ? (ESCAPES[escaped] ?? symbol.charCodeAt(0))
    : parseInt(hex ?? octal, hex ? 16 : 8);
  return constant(BigInt.asIntN(8, BigInt(code)), INT);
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
    const element = elementOf(left);
    if (!element && elementOf(right) && operator === '+') return this.operate('+', right, left);
    if (!element || (operator !== '+' && operator !== '-'))
      return arithmetic(this.memory, operator, left, right);
    const [a, b] = [left, right].map((side) => BigInt(this.memory.scalar(side)));
    const size = BigInt(element.size || 1);
    if (elementOf(right)) return constant((a - b) / size);
    return constant(a + (operator === '+' ? b : -b) * size, pointerTo(element));
  }

  private unary(): Term {
    const operator = this.accept('*', '&', '+', '-', '!', '~', 'sizeof');
    if (!operator) return this.postfix();
    const operand = this.unary();
    return () => {
      const value = operand();
      if (operator === '*') return this.element(value, 0);
      if (operator === 'sizeof') return constant(BigInt(value.type.size), UNSIGNED_LONG);
      if (operator === '&') {
        if (value.address === undefined) throw new UserError('that is not in memory');
        return constant(BigInt(value.address), pointerTo(value.type));
      }
      if (operator === '!') return truth(!this.memory.scalar(value));
      return unaryArithmetic(this.memory, operator, value);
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
    if (token === '(' && TYPE_START.test(this.tokens.join(' ')))
      throw new UserError('the debugger cannot cast, or name a type');
    if (token === '(') return this.closedBy(')');
    if (token === 'NULL') return () => constant(0n);
    if (/^[$a-z_]/i.test(token)) return () => this.environment.lookUp(token);
    if (/^\.?\d/.test(token)) return () => numberLiteral(token);
    if (!/^'.+'$/.test(token)) throw new UserError(`unexpected '${token}'`);
    return () => characterLiteral(token.slice(1, -1));
  }
}
