/** Finds ktest suites and their cases in a source file, without running it. */

/** Lines count from 0, as VS Code's do. */
export interface FoundCase {
  readonly name: string;
  readonly line: number;
}

export interface FoundSuite extends FoundCase {
  readonly cases: readonly FoundCase[];
}

const COMMENT_OR_STRING =
  /\/\/.*|\/\*[^]*?\*\/|'(?:\\.|[^'\n])*'|"(?:\\.|[^"\n])*"|`(?:\\.|[^`])*`/g;
const SUITE = /\bktest_suite\(\s*(['"])(.*?)\1\s*,\s*\{/dg;
/** `name(`, `*name(`, `name:` or `'a name'(`, after the brace or the comma before it. */
const MEMBER = /[{,]\s*\*?\s*(?:([\w$]+)|['"](.*?)['"])\s*[(:,}]/dy;

export function findSuites(text: string): FoundSuite[] {
  // Brackets in comments and strings must not count. Offsets stay as they are.
  const code = text.replace(COMMENT_OR_STRING, (found) =>
    found[0] === '/' ? blank(found) : found[0] + blank(found.slice(1, -1)) + found[0],
  );
  const found = ([start, end]: [number, number]): FoundCase => ({
    name: text.slice(start, end),
    line: text.slice(0, start).split('\n').length - 1,
  });
  return [...code.matchAll(SUITE)].map((match) => ({
    ...found(match.indices![2]!),
    cases: memberNames(code, match.index + match[0].length - 1).map(found),
  }));
}

function blank(text: string): string {
  return text.replace(/./g, ' ');
}

/** Where the names are in the object literal whose brace is at `open`. */
function memberNames(code: string, open: number): [number, number][] {
  const names: [number, number][] = [];
  for (let at = open, depth = 0; at < code.length && (depth > 0 || at === open); at++) {
    if (at === open || (depth === 1 && code[at] === ',')) {
      MEMBER.lastIndex = at;
      const indices = MEMBER.exec(code)?.indices;
      if (indices) names.push(indices[1] ?? indices[2]!);
    }
    if ('{[('.includes(code[at])) depth++;
    if ('}])'.includes(code[at])) depth--;
  }
  return names;
}
