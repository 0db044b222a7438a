/**
 * Types are gone at run time, so a `VirtAddr` is just a number. They are read back from the text of
 * the sources. This is only for display: where it finds nothing, a value is shown plain.
 */
import type { KernelCode } from '../code/kernelCode';

export interface Shape {
  readonly name: string;
  /** Each field's type, as it is written. */
  readonly fields: Map<string, string>;
  readonly required: string[];
}

const INTERFACE =
  /^(?:export )?interface (\w+)(?:<.*?>)?(?: extends (\w+))?[^{]*\{\r?\n([^]*?)^\}/gm;
const FIELD = /^ {2}(?:readonly )?(\w+)(\??)(?:: |\()([^;\n]+)/gm;
const RESULT = /function\*? (\w+)(?:<[^(]*>)?\([^{]*?\): ([^{\n]+)\{/g;

export class DeclaredTypes {
  private readonly shapes: Shape[] = [];
  private readonly results = new Map<string, string>();
  private readonly shapeOfKeys = new Map<string, Shape | undefined>();

  constructor(private readonly code: KernelCode) {
    const parents = new Map<Shape, string>();
    for (const text of code.files.map((file) => code.contentOf(file))) {
      for (const [, name, type] of text.matchAll(RESULT)) this.results.set(name, type);
      for (const [, name, parent, body] of text.matchAll(INTERFACE)) {
        const fields = [...body.matchAll(FIELD)];
        const required = fields.filter((field) => !field[2]).map((field) => field[1]);
        const types = new Map(fields.map((field) => [field[1], field[3]]));
        const shape = { name, fields: types, required };
        this.shapes.push(shape);
        if (parent) parents.set(shape, parent);
      }
    }
    for (const [shape, name] of parents) {
      const parent = this.shapes.find((it) => it.name === name);
      shape.required.push(...(parent?.required ?? []));
      for (const [field, type] of parent?.fields ?? []) shape.fields.set(field, type);
    }
    this.shapes.sort((a, b) => b.required.length - a.required.length);
  }

  /** The largest interface that the object satisfies, if that accounts for most of it. */
  shapeOf(object: object): Shape | undefined {
    const keys = Object.keys(object);
    const key = keys.join();
    if (!this.shapeOfKeys.has(key)) {
      const fits = ({ required }: Shape): boolean =>
        required.length > Math.max(1, keys.length / 2) &&
        required.every((field) => field in object);
      this.shapeOfKeys.set(key, this.shapes.find(fits));
    }
    return this.shapeOfKeys.get(key);
  }

  /** From its annotation, or from the function that gave it its value. */
  ofVariable(name: string, offset: number): string | undefined {
    if (!/^\w+$/.test(name)) return this.results.get(/^(\w+)\(.*\)$/.exec(name)?.[1] ?? '');
    const { code } = this;
    const { file, line } = code.sourceAt(offset);
    const statement = code.statementAt(offset);
    const first = statement ? code.sourceAt(statement.start).line : line;
    const text = code.contentOf(file);
    const around = text
      .split('\n')
      .slice(first - 1, line)
      .join('\n');
    const declaration = `${name}\\??(?:: ([\\w |]+)| = (?:yield\\* )?(\\w+)\\()`;
    const match =
      new RegExp(`(?:[(,]\\s*|(?:const|let) )${declaration}`).exec(around) ??
      new RegExp(`^(?:export )?(?:const|let) ${declaration}`, 'm').exec(text);
    return match ? (match[1] ?? this.results.get(match[2])) : undefined;
  }
}
