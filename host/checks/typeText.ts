/** Takes TypeScript's types apart as text. The compiler would take a second to load. */

const COMMENTS = /\/\*[^]*?\*\/|\/\/.*/g;

export function withoutComments(text: string): string {
  return text.replace(COMMENTS, '');
}

/** Splits at each `separator` outside brackets, and stops at a bracket that it did not see open. */
export function split(text: string, separator: string): { parts: string[]; rest: string } {
  const parts: string[] = [];
  let [depth, start, at] = [0, 0, 0];
  for (; at < text.length; at++) {
    if (text.startsWith('=>', at)) at++;
    else if ('([{<'.includes(text[at])) depth++;
    else if (')]}>'.includes(text[at]) && --depth < 0) break;
    else if (depth === 0 && text[at] === separator) {
      parts.push(text.slice(start, at));
      start = at + 1;
    }
  }
  parts.push(text.slice(start, at));
  return { parts: parts.map((part) => part.trim()).filter(Boolean), rest: text.slice(at + 1) };
}

/** Of text that begins `(a, b)` or `<T>(a, b)`: the parameters, and all that follows. */
export function parameterList(text: string): { parts: string[]; rest: string } | undefined {
  const list = text.startsWith('<') ? split(text.slice(1), ',').rest : text;
  return list.startsWith('(') ? split(list.slice(1), ',') : undefined;
}

/** What a function type returns. */
export function resultOf(type: string): string | undefined {
  return /^\s*=>\s*([^]*)/.exec(parameterList(type)?.rest ?? '')?.[1];
}

/** The members of a union. */
export function unionMembers(type: string): string[] {
  if (resultOf(type) !== undefined) return [type];
  return split(type, '|').parts.flatMap((part) => {
    const inner = part.startsWith('(') ? split(part.slice(1), ',') : undefined;
    return inner?.rest === '' ? inner.parts.flatMap(unionMembers) : part;
  });
}
