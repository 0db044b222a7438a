/**
 * Finds calls to may-sleep functions that lack their `yield*`. Such a call makes a generator and
 * never runs it, so it does nothing, and no error says so.
 *
 * It reads the bundle, where imports are already resolved, and so needs no type checker. A text
 * search picks out the few statements that call a generator without `yield*`; only those are parsed.
 */
import * as path from 'node:path';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import type { Problem } from '../errors';
import type { KernelBundle } from '../kernelBundle';
import { splitStatements, type NodePath, type Statement } from './bundleIndex';
import { calledName, FateFinder, isFunction } from './generatorFate';

const GENERATOR_DECLARATION = /function\* ([\w$]+)\(|([\w$]+) = function\* ?\(/g;
const CALL_WITHOUT_YIELD = /(\.?\b[\w$]+)(?:\?\.)?\((?<!(?:yield|function)\* [\w$.?]*\()/g;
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

interface Finding {
  /** In the bundle. */
  readonly position: number;
  readonly name: string;
  readonly inGenerator: boolean;
}

/** `root` is the folder that the bundle's sources are named from. */
export function findMissingYields(bundle: KernelBundle, root: string): Problem[] {
  const findings = findInCode(bundle.code).sort((a, b) => a.position - b.position);
  if (findings.length === 0) return [];

  const map = new TraceMap(bundle.map);
  return findings.map(({ position, name, inGenerator }) => {
    const lines = bundle.code.slice(0, position).split('\n');
    const place = originalPositionFor(map, { line: lines.length, column: lines.at(-1)!.length });
    const remedy = inGenerator
      ? 'Put yield* before it.'
      : 'Make the caller a function* too, and put yield* before the call.';
    return {
      file: path.resolve(root, place.source ?? ''),
      line: place.line ?? 1,
      column: (place.column ?? 0) + 1,
      message: `${place.name ?? name} may sleep, so without yield* this call does nothing. ${remedy}`,
    };
  });
}

function findInCode(code: string): Finding[] {
  const statements = splitStatements(code);
  const topLevel = new Map(statements.flatMap((s) => (s.name ? [[s.name, s] as const] : [])));
  const fates = new FateFinder(topLevel);
  const suspects = statements.map((statement) => ({
    statement,
    generators: [...statement.text.matchAll(GENERATOR_DECLARATION)].map((m) => m[1] ?? m[2]),
    calls: [...statement.text.matchAll(CALL_WITHOUT_YIELD)].map((match) => match[1]),
  }));

  const sleepers = new Set(
    suspects.flatMap(({ statement, generators }) => generators.filter((g) => g === statement.name)),
  );
  for (const method of sleepingMethods(code, sleepers)) sleepers.add(`.${method}`);

  // A plain function that returns a generator may sleep too, so its callers need another look.
  const forwarders = new Set<string>();
  for (;;) {
    const known = forwarders.size;
    const findings: Finding[] = [];
    for (const { statement, generators, calls } of suspects) {
      const sleeps = (name: string): boolean =>
        sleepers.has(name) || forwarders.has(name) || generators.includes(name);
      if (!calls.some(sleeps)) continue;
      for (const call of statement.paths) {
        const node = call[call.length - 1];
        const name = node.type === 'CallExpression' && calledName(node);
        if (!name || !sleeps(name)) continue;
        const fate = fates.fateOf(statement, call);
        // What a forwarder returns may be an errno at times, so its callers are right to test it.
        if (fate === 'dropped' || (fate === 'misread' && !forwarders.has(name))) {
          findings.push(describe(statement, call, name));
        }
        if (fate === 'returned' && isDeclaredBy(statement, call)) forwarders.add(statement.name!);
      }
    }
    if (forwarders.size === known) return findings;
  }
}

function describe(statement: Statement, call: NodePath, name: string): Finding {
  return {
    position: statement.start + call[call.length - 1].start,
    name: name.replace('.', ''),
    inGenerator: call.findLast(isFunction)?.generator === true,
  };
}

/** Whether the innermost function around a call is the one that the statement declares. */
function isDeclaredBy(statement: Statement, call: NodePath): boolean {
  const depth = call[1].type === 'VariableDeclaration' ? 3 : 1;
  return statement.name !== undefined && call.findLastIndex(isFunction) === depth;
}

/** With no types to go by, a method is known to sleep only if every method of its name does. */
function sleepingMethods(code: string, generators: ReadonlySet<string>): string[] {
  const sleeps = new Map<string, boolean>();
  const note = (name: string, isGenerator: boolean): unknown =>
    sleeps.set(name, isGenerator && (sleeps.get(name) ?? true));

  for (const [, star, name] of code.matchAll(METHOD)) note(name, star === '*');
  for (const [, key, keyValue, field, fieldValue] of code.matchAll(PROPERTY)) {
    const value = keyValue ?? fieldValue ?? key;
    if (!NOT_A_FUNCTION.test(value))
      note(key ?? field, value === 'function*' || generators.has(value));
  }
  return [...sleeps.keys()].filter(
    (name) => sleeps.get(name) && !BUILT_INS.some((builtIn) => name in builtIn),
  );
}
