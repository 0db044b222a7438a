/**
 * Follows the result of a call, to see whether anything could ever run it as a generator.
 * Whatever it cannot follow gets the benefit of the doubt, so that a report is always a bug.
 */
import type { AnyNode, CallExpression, Function as FunctionNode } from 'acorn';
import type { NodePath, Statement } from './bundleIndex';

export type Fate =
  /** By `yield*` or `next`. */
  | 'run'
  /** Stored, iterated or passed on, out of our sight. */
  | 'kept'
  /** A plain function hands it to its caller, and so may sleep itself. */
  | 'returned'
  /** Taken for the call's answer: tested as an errno, computed with, or asked for a field. */
  | 'misread'
  | 'dropped';

/** Of a variable's uses, the one that comes first here decides. */
const PRECEDENCE: readonly Fate[] = ['run', 'misread', 'kept', 'returned'];
const EQUALITY = /^[=!]==?$/;

const GENERATOR_METHODS = new Set(['next', 'return', 'throw']);

export function isFunction(node: AnyNode): node is AnyNode & FunctionNode {
  return /^(Arrow)?Function(Declaration|Expression)$/.test(node.type);
}

export class FateFinder {
  /** The uses being followed, since a value can flow in a circle. */
  private readonly following = new Set<AnyNode>();

  constructor(private readonly topLevel: ReadonlyMap<string, Statement>) {}

  fateOf(statement: Statement, path: NodePath): Fate {
    const outer = path.slice(0, -1);
    const [parent, node] = path.slice(-2);
    switch (parent.type) {
      case 'YieldExpression':
        return parent.delegate ? 'run' : 'dropped';
      case 'BinaryExpression':
        return EQUALITY.test(parent.operator) ? 'dropped' : 'misread';
      case 'ExpressionStatement':
      case 'UnaryExpression':
      case 'TemplateLiteral':
      case 'IfStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
      case 'ForStatement':
      case 'SwitchStatement':
        return 'dropped';
      case 'ConditionalExpression':
        return parent.test === node ? 'dropped' : this.fateOf(statement, outer);
      case 'ChainExpression':
      case 'LogicalExpression':
      case 'SequenceExpression':
        return this.fateOf(statement, outer);
      case 'MemberExpression': {
        const { computed, property } = parent;
        const field = !computed && property.type === 'Identifier' ? property.name : undefined;
        if (field === undefined) return 'kept';
        return GENERATOR_METHODS.has(field) ? 'run' : 'misread';
      }
      case 'ReturnStatement':
      case 'ArrowFunctionExpression':
        return fateOfResult(outer);
      case 'VariableDeclarator':
        return this.fateOfVariable(statement, outer, parent.id);
      case 'AssignmentExpression':
        if (/^[-+*/%]=$/.test(parent.operator)) return 'misread';
        return this.fateOfVariable(statement, outer, parent.left);
      case 'CallExpression':
        return this.fateOfArgument(parent, node);
      default:
        return 'kept';
    }
  }

  private fateOfVariable(statement: Statement, path: NodePath, variable: AnyNode): Fate {
    if (variable.type === 'ObjectPattern') return 'misread';
    if (variable.type !== 'Identifier' || this.topLevel.has(variable.name)) return 'kept';
    if (!path.some(isFunction)) return 'kept';

    const fates: Fate[] = [];
    for (const use of statement.paths) {
      const node = use[use.length - 1];
      if (node.type !== 'Identifier' || node.name !== variable.name) continue;
      if (node === variable || this.following.has(node)) continue;
      this.following.add(node);
      fates.push(this.fateOf(statement, use));
      this.following.delete(node);
    }
    const decisive = PRECEDENCE.find((fate) => fates.includes(fate)) ?? 'dropped';
    return decisive === 'returned' ? 'kept' : decisive;
  }

  private fateOfArgument(call: CallExpression, argument: AnyNode): Fate {
    if (calledName(call) === 'is_err') return 'misread';
    const callee = call.callee.type === 'Identifier' && this.topLevel.get(call.callee.name);
    const path = callee && callee.paths.find((found) => found.length === 2);
    if (!callee || !path || path[1].type !== 'FunctionDeclaration') return 'kept';
    const parameter = path[1].params.at(call.arguments.findIndex((given) => given === argument));
    return parameter ? this.fateOfVariable(callee, path, parameter) : 'kept';
  }
}

/** `path` leads to a `return`, or to an arrow function that is one expression. */
function fateOfResult(path: NodePath): Fate {
  const at = path.findLastIndex(isFunction);
  const [owner, returning] = [path[at - 1], path[at]];
  if (isFunction(returning) && returning.generator) return 'dropped';
  if (owner.type === 'CallExpression' && calledName(owner) === '.forEach') return 'dropped';
  return 'returned';
}

/** `name` for a function, `.name` for a method. */
export function calledName({ callee }: CallExpression): string | undefined {
  if (callee.type === 'Identifier') return callee.name;
  if (callee.type !== 'MemberExpression' || callee.computed) return undefined;
  return callee.property.type === 'Identifier' ? `.${callee.property.name}` : undefined;
}
