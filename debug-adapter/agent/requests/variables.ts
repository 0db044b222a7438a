/** Requests about variables and expressions. */
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { UserError } from '../../../host/errors';
import { hex, hexBytes } from '../target/memory';
import { DEVICES, deviceSection, REGISTERS, registerSection } from '../values/hardware';
import { MAX_ITEMS, type Shown } from '../values/shown';
import type { Browser } from './browser';
import type { Requests } from './table';

const SCOPE_HINTS: Readonly<Record<string, string>> = {
  Locals: 'locals',
  [REGISTERS]: 'registers',
};
/** What stands before the cursor: perhaps `a.b[1]` and a member operator, then part of a name. */
const COMPLETED = /(?:([\w$]+(?:(?:\??\.|->)[\w$]+|\[[^\]]*\])*)(?:\??\.|->))?([\w$]*)$/;

const BARE_ADDRESS = /^\s*(phys:\s*0x[\da-f_]+|0x[\da-f_]+(@\d+)?)\s*$/i;
const BYTES_SHOWN = 16;

/** An address alone opens in the memory view, and shows the bytes that start there. */
function showAddress(browser: Browser, text: string): Shown | undefined {
  if (!BARE_ADDRESS.test(text)) return undefined;
  const address = browser.address(text);
  const bytes = browser.control.target.memory.read(address, BYTES_SHOWN);
  const isJustANumber = bytes.length === 0 && !/[:@]/.test(text);
  if (isJustANumber) return undefined;
  const value = `${hex(address.value)}: ${hexBytes(bytes) || 'no memory'}`;
  return { name: text, value, address };
}

export function childNamed(parent: Shown, name: string): Shown | undefined {
  const index = parent.length !== undefined && /^\[?(\d+)\]?$/.exec(name);
  const nearby = index ? parent.children?.(Number(index[1]), 1) : undefined;
  const isNamed = (child: Shown): boolean => child.name === name;
  return nearby?.find(isNamed) ?? parent.children?.(0, MAX_ITEMS).find(isNamed);
}

export function variableRequests(browser: Browser): Requests {
  const { target } = browser.control;

  return {
    scopes({ frameId }: Dap.ScopesArguments): Dap.ScopesResponse['body'] {
      const { frame, task } = browser.frames.get(frameId);
      if (frame.kind === 'label' || frame.kind === 'saved') return { scopes: [] };
      const hardware = [registerSection(target, frame, task), deviceSection(target)];
      const scopes = [...browser.scopeOf(frameId).sections(), ...hardware].map((section) => ({
        name: section.name,
        presentationHint: SCOPE_HINTS[section.name],
        variablesReference: browser.values.add(section),
        expensive: section.name === DEVICES,
      }));
      return { scopes };
    },

    variables(args: Dap.VariablesArguments): Dap.VariablesResponse['body'] {
      const parent = browser.values.get(args.variablesReference);
      const kind = parent.length === undefined ? 'named' : 'indexed';
      if (args.filter && args.filter !== kind) return { variables: [] };
      const children = parent.children?.(args.start ?? 0, args.count || MAX_ITEMS) ?? [];
      return { variables: children.map((child) => browser.variable(child)) };
    },

    setVariable(args: Dap.SetVariableArguments): Dap.SetVariableResponse['body'] {
      const child = childNamed(browser.values.get(args.variablesReference), args.name);
      if (!child?.assign) throw new UserError(`${args.name} cannot be set`);
      return browser.variable(child.assign(args.value));
    },

    setExpression(args: Dap.SetExpressionArguments): Dap.SetExpressionResponse['body'] {
      const scope = browser.scopeOf(args.frameId);
      scope.evaluate(`${args.expression} = ${args.value}`, true);
      return browser.variable(scope.evaluate(args.expression, false));
    },

    evaluate(args: Dap.EvaluateArguments): Dap.EvaluateResponse['body'] {
      const mayWrite = (args.context ?? 'repl') === 'repl';
      const shown =
        showAddress(browser, args.expression) ??
        browser.scopeOf(args.frameId).evaluate(args.expression, mayWrite);
      const { value, type, variablesReference, indexedVariables, memoryReference } =
        browser.variable(shown);
      return { result: value, type, variablesReference, indexedVariables, memoryReference };
    },

    completions(args: Dap.CompletionsArguments): Dap.CompletionsResponse['body'] {
      const line = args.text.split('\n')[(args.line ?? 1) - 1] ?? '';
      const [, base, prefix] = COMPLETED.exec(line.slice(0, args.column - 1)) ?? [];
      const scope = browser.scopeOf(args.frameId);
      const names = base ? memberNames(() => scope.evaluate(base, false)) : scope.names();
      const type = base ? 'field' : 'variable';
      const labels = [...new Set(names)].filter((name) => name.startsWith(prefix));
      return { targets: labels.map((label) => ({ label, type })) };
    },
  };
}

/** Half-typed text often means nothing, and then has no members. */
function memberNames(evaluate: () => Shown): string[] {
  try {
    const shown = evaluate();
    const fields =
      shown.length === undefined ? (childNamed(shown, '[fields]') ?? shown) : undefined;
    return fields?.children?.(0, MAX_ITEMS).map(({ name }) => name) ?? [];
  } catch {
    return [];
  }
}
