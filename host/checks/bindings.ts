/** Finds where a local name gets its value. */
import type { AnyNode, Pattern } from 'acorn';
import { isFunction, type NodePath } from './bundleIndex';

/** With neither `value` nor `parameter`, nothing is known. */
export interface Binding {
  /** An initialiser, or a function's declaration. */
  readonly value?: AnyNode;
  /** Which parameter of the top-level function it is. */
  readonly parameter?: number;
  /** The members that destructuring takes from that, outermost first. */
  readonly keys: readonly string[];
}

/** `path` leads to a use of the name. */
export function findBinding(path: NodePath, name: string): Binding | undefined {
  for (const scope of path.toReversed()) {
    const candidates: [Pattern | null, Binding][] = [];
    if (isFunction(scope)) {
      for (const [i, pattern] of scope.params.entries()) {
        candidates.push([pattern, { parameter: scope === path[1] ? i : undefined, keys: [] }]);
      }
    }
    for (const child of declarationsIn(scope)) {
      if (child.type === 'FunctionDeclaration') {
        candidates.push([child.id ?? null, { value: child, keys: [] }]);
      }
      if (child.type !== 'VariableDeclaration') continue;
      for (const { id, init } of child.declarations) {
        candidates.push([id, { value: init ?? undefined, keys: [] }]);
      }
    }
    const found = candidates.map(([pattern, whole]) => bind(pattern, name, whole)).find(Boolean);
    if (found) return found;
  }
  return undefined;
}

function bind(pattern: Pattern | null, name: string, whole: Binding): Binding | undefined {
  const unknown = { keys: [] };
  switch (pattern?.type) {
    case 'Identifier':
      return pattern.name === name ? whole : undefined;
    case 'AssignmentPattern':
      return bind(pattern.left, name, whole);
    case 'RestElement':
      return bind(pattern.argument, name, unknown);
    case 'ArrayPattern':
      return pattern.elements.map((element) => bind(element, name, unknown)).find(Boolean);
    case 'ObjectPattern':
      return pattern.properties
        .map((property) => {
          if (property.type === 'RestElement') return bind(property, name, unknown);
          const { key, computed, value } = property;
          if (computed || key.type !== 'Identifier') return bind(value, name, unknown);
          return bind(value, name, { ...whole, keys: [...whole.keys, key.name] });
        })
        .find(Boolean);
    default:
      return undefined;
  }
}

/** The statements that can declare a name for the code inside `scope`. */
function declarationsIn(scope: AnyNode): readonly AnyNode[] {
  switch (scope.type) {
    case 'BlockStatement':
      return scope.body;
    case 'SwitchStatement':
      return scope.cases.flatMap(({ consequent }) => consequent);
    case 'ForStatement':
      return scope.init ? [scope.init] : [];
    case 'ForOfStatement':
    case 'ForInStatement':
      return [scope.left];
    default:
      return [];
  }
}
