/** Parses pieces of the kernel's bundle, and finds what they declare. */
import { parse, type AnyNode, type Identifier, type Pattern, type Statement } from 'acorn';

/** The last module ends with the bundle's `return`. */
export function parseStatements(code: string): Statement[] {
  return parse(code, { ecmaVersion: 'latest', allowReturnOutsideFunction: true })
    .body as Statement[];
}

/** The variables whose scope is `node`. */
export function scopedBy(node: AnyNode): Identifier[] {
  switch (node.type) {
    case 'FunctionDeclaration':
    case 'FunctionExpression':
    case 'ArrowFunctionExpression':
      return node.params.flatMap(boundBy);
    case 'BlockStatement':
      return node.body.flatMap(declaredBy);
    case 'SwitchStatement':
      return node.cases.flatMap(({ consequent }) => consequent.flatMap(declaredBy));
    case 'ForStatement':
      return node.init ? declaredBy(node.init) : [];
    case 'ForOfStatement':
    case 'ForInStatement':
      return declaredBy(node.left);
    case 'CatchClause':
      return boundBy(node.param);
    default:
      return [];
  }
}

export function declaredBy(node: AnyNode): Identifier[] {
  if (node.type === 'VariableDeclaration')
    return node.declarations.flatMap(({ id }) => boundBy(id));
  const isNamed = node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration';
  return isNamed ? boundBy(node.id) : [];
}

function boundBy(pattern: Pattern | null | undefined): Identifier[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern];
    case 'ArrayPattern':
      return pattern.elements.flatMap(boundBy);
    case 'ObjectPattern':
      return pattern.properties.flatMap((it) => boundBy(it.type === 'Property' ? it.value : it));
    case 'AssignmentPattern':
      return boundBy(pattern.left);
    case 'RestElement':
      return boundBy(pattern.argument);
    default:
      return [];
  }
}
