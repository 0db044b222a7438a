/** Which method names belong to generators, by the text of their definitions in the bundle. */

/** In an object or a class: `*name(…) {`, `name(…) {`, `name: value`, `.name = value` or `name,`. */
const METHOD = /(?:^ +|[{,] )(\*?)([\w$]+)\(.*\) \{$/gm;
const PROPERTY =
  /(?:^ +|[{,] )([\w$]+)(?:: (function\*|[\w$]+(?=,| \}|$)|.)|(?=,| \}|$))|\.([\w$]+) = (function\*|[\w$]+(?=;)|.)/gm;
const NOT_A_FUNCTION = /^(true|false|null|\d.*|["'`{[-])$/;

/** A method of the language's own may have the name of one of the kernel's. */
const BUILT_INS: object[] = [
  Math,
  Object,
  ...[Array, Map, Set, String, Number, RegExp, DataView, Function].map((type) => type.prototype),
  Object.getPrototypeOf(Uint8Array.prototype) as object,
  [].values(),
];

/** For each name that a generator has, whether all methods of that name are generators. */
export function sleepingMethods(
  code: string,
  generators: ReadonlySet<string>,
): Map<string, boolean> {
  const [sleeping, plain] = [new Set<string>(), new Set<string>()];
  for (let match; (match = METHOD.exec(code));) (match[1] ? sleeping : plain).add(match[2]);
  for (let match; (match = PROPERTY.exec(code));) {
    const name = match[1] ?? match[3];
    const value = match[2] ?? match[4] ?? name;
    if (value === 'function*' || generators.has(value)) sleeping.add(name);
    else if (!NOT_A_FUNCTION.test(value)) plain.add(name);
  }
  const isPlainToo = (name: string): boolean =>
    plain.has(name) || BUILT_INS.some((builtIn) => name in builtIn);
  return new Map([...sleeping].map((name) => [name, !isPlainToo(name)]));
}
