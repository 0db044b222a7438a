/** `.debug_info`: a tree of entries for each compilation unit. */
import { DamagedFile, orElse, type Reader } from '../reader';
import { ADDRESS_SIZE, Attribute, Form, type Tag } from './constants';
import { isAddressIndex, isStringIndex, readForm, type DebugSections, type Value } from './forms';

interface Abbreviation {
  readonly tag: Tag;
  readonly hasChildren: boolean;
  readonly fields: readonly { attribute: Attribute; form: Form; constant?: number }[];
}

export interface Field {
  readonly form: Form;
  readonly value: Value;
}

/** An entry may take its name and type from its origin, which may have an origin of its own. */
const MAX_ORIGINS = 4;

export class Entry {
  readonly fields = new Map<Attribute, Field>();
  readonly children: Entry[] = [];

  constructor(
    readonly unit: Unit,
    readonly tag: Tag,
  ) {}

  get name(): string | undefined {
    return this.holderOf(Attribute.name)?.string(Attribute.name);
  }

  get type(): Entry | undefined {
    return this.holderOf(Attribute.type)?.reference(Attribute.type);
  }

  number(attribute: Attribute): number | undefined {
    const field = this.fields.get(attribute);
    if (typeof field?.value !== 'number') return undefined;
    return isAddressIndex(field.form) ? this.unit.address(field.value) : field.value;
  }

  string(attribute: Attribute): string | undefined {
    const field = this.fields.get(attribute);
    if (typeof field?.value === 'string') return field.value;
    return field && isStringIndex(field.form) ? this.unit.string(Number(field.value)) : undefined;
  }

  reference(attribute: Attribute): Entry | undefined {
    const field = this.fields.get(attribute);
    if (typeof field?.value !== 'number') return undefined;
    return this.unit.entries.get(
      field.value + (field.form === Form.refAddr ? 0 : this.unit.offset),
    );
  }

  private holderOf(attribute: Attribute, hops = 0): Entry | undefined {
    if (this.fields.has(attribute)) return this;
    const origin =
      this.reference(Attribute.abstractOrigin) ?? this.reference(Attribute.specification);
    return hops < MAX_ORIGINS ? origin?.holderOf(attribute, hops + 1) : undefined;
  }
}

export class Unit {
  readonly version: number;
  readonly root: Entry;
  private readonly abbreviations: Map<number, Abbreviation>;
  private childrenRead = false;

  /** `entries` is shared by a file's units, and keyed by offset in the section. */
  constructor(
    readonly sections: DebugSections,
    readonly entries: Map<number, Entry>,
    readonly offset: number,
    readonly offsetSize: number,
    private readonly body: Reader,
  ) {
    this.version = body.uint(2);
    if (this.version < 2 || this.version > 5) throw new DamagedFile('unknown DWARF version');
    // Version 5 has the unit's type and address size here; earlier ones, the size after the offset.
    if (this.version === 5) body.skip(2);
    this.abbreviations = readAbbreviations(sections.at('abbrev', body.uint(offsetSize)));
    if (this.version < 5) body.skip(1);
    const root = this.readEntry();
    if (!root) throw new DamagedFile('an empty compilation unit');
    this.root = root.entry;
  }

  /** The unit's functions, globals and types, read when first wanted. */
  get topLevel(): readonly Entry[] {
    if (!this.childrenRead) {
      this.childrenRead = true;
      orElse(undefined, () => this.readChildren());
    }
    return this.root.children;
  }

  address(index: number): number {
    const offset = this.base(Attribute.addrBase) + index * ADDRESS_SIZE;
    return this.sections.at('addr', offset).uint(ADDRESS_SIZE);
  }

  string(index: number): string {
    const offset = this.offsetAt('str_offsets', this.base(Attribute.strOffsetsBase), index);
    return this.sections.at('str', offset).string();
  }

  /** Where this unit's table starts in a section that units share. */
  base(attribute: Attribute): number {
    return Number(this.root.fields.get(attribute)?.value ?? 0);
  }

  offsetAt(section: string, base: number, index: number): number {
    return this.sections.at(section, base + index * this.offsetSize).uint(this.offsetSize);
  }

  private readChildren(): void {
    const parents = [this.root];
    while (parents.length > 0 && !this.body.done) {
      const next = this.readEntry();
      if (!next) {
        parents.pop();
        continue;
      }
      parents[parents.length - 1].children.push(next.entry);
      if (next.hasChildren) parents.push(next.entry);
    }
  }

  /** Gives `undefined` at the end of a list of children. */
  private readEntry(): { entry: Entry; hasChildren: boolean } | undefined {
    const offset = this.body.position;
    const code = this.body.uleb();
    if (code === 0) return undefined;
    const abbreviation = this.abbreviations.get(code);
    if (!abbreviation) throw new DamagedFile('an entry has no abbreviation');
    const entry = new Entry(this, abbreviation.tag);
    for (const { attribute, form, constant } of abbreviation.fields) {
      const value = constant ?? readForm(this.body, form, this.offsetSize, this.sections);
      entry.fields.set(attribute, { form, value });
    }
    this.entries.set(offset, entry);
    return { entry, hasChildren: abbreviation.hasChildren };
  }
}

export function readUnits(sections: DebugSections): Unit[] {
  const units: Unit[] = [];
  const entries = new Map<number, Entry>();
  orElse(undefined, () => {
    for (const reader = sections.at('info'); !reader.done;) {
      const offset = reader.position;
      const { body, offsetSize } = reader.record();
      units.push(...orElse([], () => [new Unit(sections, entries, offset, offsetSize, body)]));
    }
  });
  return units;
}

function readAbbreviations(reader: Reader): Map<number, Abbreviation> {
  const abbreviations = new Map<number, Abbreviation>();
  for (let code; (code = reader.uleb()) !== 0;) {
    const tag: Tag = reader.uleb();
    const hasChildren = reader.u8() !== 0;
    const fields = [];
    for (;;) {
      const [attribute, form]: [Attribute, Form] = [reader.uleb(), reader.uleb()];
      if (!attribute) break;
      const constant = form === Form.implicitConst ? reader.sleb() : undefined;
      fields.push({ attribute, form, constant });
    }
    abbreviations.set(code, { tag, hasChildren, fields });
  }
  return abbreviations;
}
