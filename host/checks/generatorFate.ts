/**
 * Follows the result of a call, to see whether anything could ever run it as a generator.
 * Whatever it cannot follow gets the benefit of the doubt, so that a report is always a bug.
 */
import type { AnyNode, CallExpression, Function as FunctionNode } from 'acorn';
import type { NodePath, Statement } from './bundleIndex';

/** `returned`: a plain function hands it to its caller, and so may sleep itself. */
export type Fate = 'dropped' | 'returned' | 'used';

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
        return parent.delegate ? 'used' : 'dropped';
      case 'ExpressionStatement':
      case 'BinaryExpression':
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
        return field === undefined || GENERATOR_METHODS.has(field) ? 'used' : 'dropped';
      }
      case 'ReturnStatement':
      case 'ArrowFunctionExpression':
        return fateOfResult(outer);
      case 'VariableDeclarator':
        return this.fateOfVariable(statement, outer, parent.id);
      case 'AssignmentExpression':
        if (/^[-+*/%]=$/.test(parent.operator)) return 'dropped';
        return this.fateOfVariable(statement, outer, parent.left);
      case 'CallExpression':
        return this.fateOfArgument(parent, node);
      default:
        return 'used';
    }
  }

  private fateOfVariable(statement: Statement, path: NodePath, variable: AnyNode): Fate {
    if (variable.type === 'ObjectPattern') return 'dropped';
    if (variable.type !== 'Identifier' || this.topLevel.has(variable.name)) return 'used';
    if (!path.some(isFunction)) return 'used';

    const fates: Fate[] = [];
    for (const use of statement.paths) {
      const node = use[use.length - 1];
      if (node.type !== 'Identifier' || node.name !== variable.name) continue;
      if (node === variable || this.following.has(node)) continue;
      this.following.add(node);
      fates.push(this.fateOf(statement, use));
      this.following.delete(node);
    }
    return fates.every((fate) => fate === 'dropped') ? 'dropped' : 'used';
  }

  private fateOfArgument(call: CallExpression, argument: AnyNode): Fate {
    const callee = call.callee.type === 'Identifier' && this.topLevel.get(call.callee.name);
    const path = callee && callee.paths.find((found) => found.length === 2);
    if (!callee || !path || path[1].type !== 'FunctionDeclaration') return 'used';
    const parameter = path[1].params.at(call.arguments.findIndex((given) => given === argument));
    return parameter ? this.fateOfVariable(callee, path, parameter) : 'used';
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
