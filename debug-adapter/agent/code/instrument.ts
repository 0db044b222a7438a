/**
 * Puts a probe before each statement of the kernel's bundle:
 *
 *     function* f() { const __call = __enter(); let __callee;
 *       __at(7, __call); yield* (__callee = g());
 *     __at(8, __call); }
 *
 * `__call` numbers one call of the function, which keeps a step in its task. `__callee` links a
 * sleeping task's generators into a stack. Nothing is removed and no line moves.
 */
import { parse, type AnyNode, type Function, type Program, type Statement } from 'acorn';
import { base, recursive, type RecursiveVisitors, type WalkerCallback } from 'acorn-walk';

/** The global through which the bundle, and code that the inspector runs, reach the agent. */
export const BRIDGE = '__dragonos';

export interface Insertion {
  readonly offset: number;
  readonly text: string;
}

export interface KernelFunction {
  readonly node: Function;
  /** The identifier or key that names it. */
  readonly label: AnyNode | undefined;
  readonly probes: number[];
}

export interface Probe {
  readonly offset: number;
  readonly owner: KernelFunction;
  /** What runs next; absent at a closing brace. */
  readonly node: AnyNode | undefined;
  /** The text of the probe itself. */
  readonly insertion: Insertion;
}

export interface Instrumented {
  /** The statements of all modules. */
  readonly topLevel: readonly Statement[];
  /** By offset. */
  readonly insertions: readonly Insertion[];
  readonly functions: readonly KernelFunction[];
  /** The index is the probe's number. */
  readonly probes: readonly Probe[];
}

const PROLOGUE =
  `const [__at, __enter] = ${BRIDGE}.probes; ` +
  `__hal = ${BRIDGE}.attach(__hal, (__code) => eval(__code)); `;
/** esbuild's helpers, and its getters for exports. */
const BUNDLER_CODE = /var __[a-z]+[A-Z]|(var )?__(export|require)\b/y;
const UNPROBED = new Set(['BlockStatement', 'EmptyStatement', 'FunctionDeclaration']);
/** These have a probe at their condition alone. */
const CONDITION_FIRST = new Set(['WhileStatement', 'DoWhileStatement']);

type Owner = KernelFunction | undefined;
type Visit = WalkerCallback<Owner>;

export function instrument(code: string): Instrumented {
  const topLevel = moduleStatements(parse(code, { ecmaVersion: 'latest' }));
  const insertions: Insertion[] = [];
  const functions: KernelFunction[] = [];
  const probes: Probe[] = [];
  const labels = new Map<unknown, AnyNode>();

  const insert = (offset: number, text: string): Insertion => {
    insertions.push({ offset, text });
    return insertions[insertions.length - 1];
  };
  const probe = (owner: Owner, at: AnyNode | number, after: string, call = '__call'): void => {
    if (!owner) return;
    const [offset, node] = typeof at === 'number' ? [at, undefined] : [at.start, at];
    const insertion = insert(offset, `__at(${probes.length},${call})${after}`);
    owner.probes.push(probes.length);
    probes.push({ offset, owner, node, insertion });
  };
  const statements = (list: readonly Statement[], owner: Owner, visit: Visit): void => {
    for (const node of list) {
      const skip = UNPROBED.has(node.type) || CONDITION_FIRST.has(node.type);
      if (!skip) probe(owner, node, ';');
      visit(node, owner);
    }
  };
  const branch = (node: Statement, owner: Owner, visit: Visit): void => {
    insert(node.start, '{');
    statements([node], owner, visit);
    insert(node.end, '}');
  };
  const condition = (node: AnyNode, owner: Owner, visit: Visit): void => {
    probe(owner, node, ',');
    visit(node, owner);
  };
  /** Even an empty loop needs a probe, or Pause could not stop it. */
  const untestedLoop = (body: Statement, owner: Owner, visit: Visit): void => {
    const empty =
      body.type === 'BlockStatement' ? !body.body.length : body.type === 'EmptyStatement';
    if (!empty) return branch(body, owner, visit);
    insert(body.start, '{');
    probe(owner, body, ';');
    insert(body.end, '}');
  };
  const named = (value: AnyNode | null | undefined, label: AnyNode): void => {
    labels.set(value, label);
  };

  const visitors: RecursiveVisitors<Owner> = {
    Function(node, _outer, visit) {
      const owner = { node, label: node.id ?? labels.get(node), probes: [] };
      functions.push(owner);
      const { body } = node;
      if (body.type !== 'BlockStatement') {
        insert(body.start, '(');
        probe(owner, body, ',', '__enter()');
        visit(body, owner);
        insert(body.end, ')');
        return;
      }
      insert(body.start + 1, `const __call=__enter();${node.generator ? 'let __callee;' : ''}`);
      statements(body.body, owner, visit);
      if (!/^(Return|Throw)/.test(body.body.at(-1)?.type ?? '')) probe(owner, body.end - 1, ';');
    },
    BlockStatement: (node, owner, visit) => statements(node.body, owner, visit),
    SwitchStatement(node, owner, visit) {
      visit(node.discriminant, owner);
      for (const { consequent } of node.cases) statements(consequent, owner, visit);
    },
    IfStatement(node, owner, visit) {
      visit(node.test, owner);
      branch(node.consequent, owner, visit);
      if (node.alternate) branch(node.alternate, owner, visit);
    },
    WhileStatement(node, owner, visit) {
      condition(node.test, owner, visit);
      branch(node.body, owner, visit);
    },
    DoWhileStatement(node, owner, visit) {
      branch(node.body, owner, visit);
      condition(node.test, owner, visit);
    },
    ForStatement(node, owner, visit) {
      if (node.init) visit(node.init, owner);
      if (node.test) condition(node.test, owner, visit);
      if (node.update) visit(node.update, owner);
      (node.test ? branch : untestedLoop)(node.body, owner, visit);
    },
    ForOfStatement(node, owner, visit) {
      visit(node.right, owner);
      untestedLoop(node.body, owner, visit);
    },
    ForInStatement(node, owner, visit) {
      visit(node.right, owner);
      untestedLoop(node.body, owner, visit);
    },
    YieldExpression({ delegate, argument }, owner, visit) {
      if (!argument) return;
      if (delegate) insert(argument.start, '(__callee=');
      visit(argument, owner);
      if (delegate) insert(argument.end, ')');
    },
    VariableDeclarator(node, owner, visit) {
      named(node.init, node.id);
      if (node.init) visit(node.init, owner);
    },
    Property(node, owner, visit) {
      named(node.value, node.key);
      base.Property?.(node, owner, visit);
    },
    MethodDefinition(node, owner, visit) {
      named(node.value, node.key);
      visit(node.value, owner);
    },
  };

  insert(topLevel[0].start, PROLOGUE);
  for (const statement of topLevel) {
    BUNDLER_CODE.lastIndex = statement.start;
    if (!BUNDLER_CODE.test(code)) recursive(statement, undefined, visitors);
  }
  return {
    topLevel,
    insertions: insertions.sort((a, b) => a.offset - b.offset),
    functions,
    probes,
  };
}

/** The bundle is `(function (__hal) { var __kernel = (() => { MODULES })(); … })`. */
function moduleStatements(bundle: Program): Statement[] {
  let found: Statement[] = [];
  recursive(bundle, undefined, {
    ArrowFunctionExpression({ body }) {
      if (body.type === 'BlockStatement') found = body.body;
    },
  });
  return found.filter((statement) => !('directive' in statement));
}
