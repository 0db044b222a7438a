/** The types that the kernel's sources declare: of top-level functions, and of interfaces' members. */
import { parameterList, split, unionMembers, withoutComments } from './typeText';

/** Stands for any type that cannot be worked out. */
export const UNKNOWN = '?';
const DEFINITION = /^(?:export )?(interface|type|class|enum) ([\w$]+)/gm;
/** Aliases and interfaces can refer to themselves. */
const MAX_DEPTH = 8;

export interface Signature {
  /** A rest parameter has the type of its elements. */
  readonly parameters: readonly string[];
  readonly hasRest: boolean;
  readonly result: string;
}

interface Definition {
  readonly keyword: string;
  readonly source: string;
  /** Just after the name. */
  readonly at: number;
}

export class SourceTypes {
  private files: Map<string, string> | undefined;
  /** Null for a name that is defined twice. */
  private definitions: Map<string, Definition | null> | undefined;

  constructor(private readonly sourceMap: string) {}

  /** `name` is the bundle's, which may have gained a digit. */
  signature(file: string, name: string): Signature | undefined {
    const source = this.sources.get(file) ?? '';
    const starts = [name, name.replace(/\d$/, '')].flatMap((it) =>
      [`function* ${it}`, `function ${it}`].flatMap((head) => [`${head}(`, `${head}<`]),
    );
    const start = starts.find((it) => isTopLevel(source, source.indexOf(it)));
    // Overloads have no one signature.
    if (start && source.indexOf(start) !== source.lastIndexOf(start)) return undefined;
    const list = start && parameterList(textAt(source, source.indexOf(start) + start.length - 1));
    if (!list) return undefined;
    const hasRest = list.parts.at(-1)?.startsWith('...') ?? false;
    const parameters = list.parts
      .filter((text) => !text.startsWith('this:'))
      .map((text) => {
        const type = split(split(text, '=').parts[0], ':').parts.slice(1).join(':') || UNKNOWN;
        return text.startsWith('...') ? (/([\w$]+)\[\]$/.exec(type)?.[1] ?? UNKNOWN) : type;
      });
    return { parameters, hasRest, result: /^: (.*) \{\r?$/m.exec(list.rest)?.[1] ?? UNKNOWN };
  }

  /** What a value of this type can be, with aliases followed, and null and undefined left out. */
  alternatives(type: string, depth = 0): string[] {
    return unionMembers(type).flatMap((member) => {
      if (member === 'null' || member === 'undefined') return [];
      const alias = depth < MAX_DEPTH && !isGenerator(member) && this.definitionOf(member, 'type');
      const value = alias && /^(?:<.*?> )?=([^]*)/.exec(split(alias, ';').parts[0])?.[1];
      return value ? this.alternatives(value.trim(), depth + 1) : member;
    });
  }

  /** `type` is one alternative. A method is given as a function type. */
  member(type: string, name: string, depth = 0): string {
    const text = this.definitionOf(type, 'interface');
    const head = text && depth < MAX_DEPTH && /^[^{]*\{/.exec(text)?.[0];
    if (!text || !head) return UNKNOWN;
    for (const member of split(text.slice(head.length), ';').parts) {
      const [, key, rest] = /^(?:readonly )?([\w$]+)\??([^]*)/.exec(member) ?? [];
      if (key !== name) continue;
      const method = parameterList(rest);
      return method ? `() => ${method.rest.slice(1).trim()}` : rest.slice(1).trim();
    }
    const bases = split(/ extends ([^]*)\{/.exec(head)?.[1] ?? '', ',').parts;
    const inherited = bases.map((base) => this.member(base, name, depth + 1));
    return inherited.find((found) => found !== UNKNOWN) ?? UNKNOWN;
  }

  /** Whether no generator is of this type. */
  excludesGenerators(type: string): boolean {
    return this.alternatives(type).every(
      (it) =>
        /^((number|bigint|string|boolean|Uint8Array)\b|-?\d)/.test(it) ||
        /^ \{(?![^}]*\b(next|iterator)\b)\s*(readonly )?[\w$]+:/.test(
          this.definitionOf(it, 'interface') ?? '',
        ),
    );
  }

  /** The text that follows the name. */
  private definitionOf(type: string, keyword: string): string | undefined {
    const name = /^([\w$]+)(<[^]*>)?$/.exec(type)?.[1];
    const found = name && (this.definitions ??= this.findDefinitions()).get(name);
    if (!found || found.keyword !== keyword) return undefined;
    return textAt(found.source, found.at);
  }

  private findDefinitions(): Map<string, Definition | null> {
    const definitions = new Map<string, Definition | null>();
    for (const source of this.sources.values()) {
      for (const { 0: whole, 1: keyword, 2: name, index } of source.matchAll(DEFINITION)) {
        const at = index + whole.length;
        definitions.set(name, definitions.has(name) ? null : { keyword, source, at });
      }
    }
    return definitions;
  }

  private get sources(): Map<string, string> {
    if (this.files) return this.files;
    const map = JSON.parse(this.sourceMap) as { sources: string[]; sourcesContent?: string[] };
    this.files = new Map(map.sources.map((file, i) => [file, map.sourcesContent?.[i] ?? '']));
    return this.files;
  }
}

export function isGenerator(type: string): boolean {
  return /^(MaySleep|Generator)(<[^]*>)?$/.test(type);
}

function isTopLevel(source: string, at: number): boolean {
  return at >= 0 && /^\uFEFF?(export )?$/.test(source.slice(source.lastIndexOf('\n', at) + 1, at));
}

/** From `at` to the end of its top-level statement, or a little further. */
function textAt(source: string, at: number): string {
  return withoutComments(/^[^]*?(\n\}.*|$)/.exec(source.slice(at))![0]);
}
