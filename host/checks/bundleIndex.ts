/**
 * Finds things in a kernel bundle without parsing all of it, which would slow every rebuild.
 *
 * It leans on two habits of esbuild: each top-level statement starts a line at the same indent,
 * and a top-level name is never shadowed, because inner names are changed to avoid it.
 */
import { parse, type AnyNode, type Function as FunctionNode } from 'acorn';
import { fullAncestor } from 'acorn-walk';

/** esbuild also puts a comment with the file's name before each module. */
const STATEMENT_START = /^(?= {2}[^\s)\]}])/m;
const DECLARATION = /^ {2}(?:function(\*)? |(?:var|let|const) )([^\s(;,{[]+)( = function\*)?/;
const FILE_COMMENT = '  // ';

/** A node, after all the nodes that contain it. */
export type NodePath = readonly AnyNode[];

/** One top-level statement. */
export class Statement {
  /** The function or variable that it declares. */
  readonly name: string | undefined;
  readonly isGenerator: boolean;
  private parsed: NodePath[] | undefined;

  constructor(
    /** Where in the bundle it starts. Its nodes' positions count from here. */
    readonly start: number,
    readonly text: string,
    /** As the source map names it. */
    readonly file: string,
  ) {
    const match = DECLARATION.exec(text);
    this.name = match?.[2];
    this.isGenerator = (match?.[1] ?? match?.[3]) !== undefined;
  }

  /** Every statement and expression in it. */
  get paths(): readonly NodePath[] {
    return (this.parsed ??= this.parse());
  }

  private parse(): NodePath[] {
    const paths: NodePath[] = [];
    try {
      const tree = parse(this.text, { ecmaVersion: 'latest' });
      fullAncestor(tree, (_node, _state, ancestors) => paths.push([...ancestors] as AnyNode[]));
    } catch {
      // The bundle's wrapper, or a piece cut inside a template literal: nothing to report there.
    }
    return paths;
  }
}

export function splitStatements(code: string): Statement[] {
  const statements: Statement[] = [];
  let [start, file] = [0, ''];
  for (const text of code.split(STATEMENT_START)) {
    if (text.startsWith(FILE_COMMENT)) file = text.slice(FILE_COMMENT.length).trim();
    else statements.push(new Statement(start, text, file));
    start += text.length;
  }
  return statements;
}

export function isFunction(node: AnyNode): node is AnyNode & FunctionNode {
  return /^(Arrow)?Function(Declaration|Expression)$/.test(node.type);
}
