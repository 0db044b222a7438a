/**
 * Finds things in a kernel bundle without parsing all of it, which would slow every rebuild.
 *
 * It leans on two habits of esbuild: each top-level statement starts a line at the same indent,
 * and a top-level name is never shadowed, because inner names are changed to avoid it.
 */
import { parse, type AnyNode } from 'acorn';
import { fullAncestor } from 'acorn-walk';

const STATEMENT_START = /^ {2}(?=[\p{ID_Start}$_])/gmu;
const DECLARATION = /^ {2}(?:function\*? |(?:var|let|const) )([\p{ID_Continue}$]+)/u;

/** A node, after all the nodes that contain it. */
export type NodePath = readonly AnyNode[];

/** One top-level statement. */
export class Statement {
  /** The function or variable that it declares. */
  readonly name: string | undefined;
  private parsed: NodePath[] | undefined;

  constructor(
    /** Where in the bundle it starts. Its nodes' positions count from here. */
    readonly start: number,
    readonly text: string,
  ) {
    this.name = DECLARATION.exec(text)?.[1];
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
  const starts = [...code.matchAll(STATEMENT_START)].map((match) => match.index);
  return starts.map((start, i) => new Statement(start, code.slice(start, starts[i + 1])));
}
