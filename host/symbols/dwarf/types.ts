/** C types. Typedefs and qualifiers change only a type's name here. */
import { DamagedFile } from '../reader';
import { ADDRESS_SIZE, Attribute, Encoding, Form, Tag } from './constants';
import type { Entry } from './units';

export interface Member {
  /** Empty for an anonymous struct or union. */
  readonly name: string;
  readonly type: CType;
  readonly offset: number;
  /** For a bit field: its place, counted from the least significant bit at `offset`. */
  readonly bits?: { readonly shift: number; readonly width: number };
}

/** What a pointer or a struct leads to is a function, since types may be recursive. */
export type CType = { readonly name: string; readonly size: number } & (
  | { readonly kind: 'void' | 'function' | 'float' | 'bool' }
  | { readonly kind: 'integer' | 'char'; readonly signed: boolean }
  | { readonly kind: 'enum'; readonly signed: boolean; readonly names: Map<bigint, string> }
  | { readonly kind: 'pointer'; target(): CType }
  | { readonly kind: 'array'; readonly element: CType; readonly length: number }
  | { readonly kind: 'struct'; members(): Member[] }
);

export const VOID: CType = { kind: 'void', name: 'void', size: 1 };

const MAX_DEPTH = 64;
const KEYWORDS: Partial<Record<Tag, string>> = {
  [Tag.structureType]: 'struct',
  [Tag.unionType]: 'union',
  [Tag.enumerationType]: 'enum',
  [Tag.constType]: 'const',
  [Tag.volatileType]: 'volatile',
  [Tag.restrictType]: 'restrict',
  [Tag.atomicType]: '_Atomic',
};

export function pointerTo(target: CType): CType {
  const name = target.name + (target.name.endsWith('*') ? '*' : ' *');
  return { kind: 'pointer', name, size: ADDRESS_SIZE, target: () => target };
}

export function readType(entry: Entry | undefined, depth = 0): CType {
  if (!entry) return VOID;
  if (depth > MAX_DEPTH) throw new DamagedFile('a type is defined by itself');
  const inner = (): CType => readType(entry.type, depth + 1);
  const size = entry.number(Attribute.byteSize) ?? 0;
  const keyword = KEYWORDS[entry.tag];
  const tagged = `${keyword} ${entry.name ?? '{…}'}`;

  switch (entry.tag) {
    case Tag.baseType:
      return baseType(entry.name ?? '?', size, entry.number(Attribute.encoding));
    case Tag.typedef:
      return { ...inner(), name: entry.name ?? '?' };
    case Tag.pointerType: {
      const target = inner();
      const pointer = pointerTo(target);
      if (target.kind !== 'function') return pointer;
      return { ...pointer, name: target.name.replace(' (', ' (*)(') };
    }
    case Tag.subroutineType:
    case Tag.subprogram: {
      const parameters = entry.children.filter((child) => child.tag === Tag.formalParameter);
      const list = parameters.map((child) => readType(child.type, depth + 1).name).join(', ');
      return { kind: 'function', name: `${inner().name} (${list || 'void'})`, size: 1 };
    }
    case Tag.arrayType:
      return entry.children
        .filter((child) => child.tag === Tag.subrangeType)
        .reduceRight(arrayOf, inner());
    case Tag.structureType:
    case Tag.unionType: {
      const members = entry.children.filter((child) => child.tag === Tag.member);
      return { kind: 'struct', name: tagged, size, members: () => members.map(readMember) };
    }
    case Tag.enumerationType: {
      const base = inner();
      const signed = !('signed' in base) || base.signed;
      return { kind: 'enum', name: tagged, size, signed, names: enumerators(entry, size) };
    }
    default: {
      const type = inner();
      if (!keyword || (type.name.startsWith(`${keyword} `) && type.kind === 'array')) return type;
      const after = type.name.endsWith('*');
      return { ...type, name: after ? `${type.name} ${keyword}` : `${keyword} ${type.name}` };
    }
  }
}

function baseType(name: string, size: number, encoding: Encoding | undefined): CType {
  if (encoding === Encoding.float) return { kind: 'float', name, size };
  if (encoding === Encoding.boolean) return { kind: 'bool', name, size };
  const isChar = encoding === Encoding.signedChar || encoding === Encoding.unsignedChar;
  const signed = encoding === Encoding.signed || encoding === Encoding.signedChar;
  return { kind: isChar ? 'char' : 'integer', name, size, signed };
}

/** An array whose length is not a constant has none here. */
function arrayOf(element: CType, range: Entry): CType {
  const isVariable = range.fields.get(Attribute.count)?.form === Form.ref4;
  const count = range.number(Attribute.count) ?? (range.number(Attribute.upperBound) ?? -1) + 1;
  const length = isVariable ? 0 : count;
  const name = element.name.replace(/(\[.*)?$/, `[${length || ''}]$1`);
  return { kind: 'array', name, size: length * element.size, element, length };
}

/** Keyed by the unsigned value. */
function enumerators(entry: Entry, size: number): Map<bigint, string> {
  return new Map(
    entry.children.map((child) => [
      BigInt.asUintN(size * 8, BigInt(child.number(Attribute.constValue) ?? 0)),
      child.name ?? '?',
    ]),
  );
}

function readMember(entry: Entry): Member {
  const type = readType(entry.type);
  const name = entry.name ?? '';
  const offset = entry.number(Attribute.dataMemberLocation) ?? 0;
  const width = entry.number(Attribute.bitSize);
  if (width === undefined) return { name, type, offset };
  // DWARF 4's own attribute counts from the most significant bit of the storage unit.
  const fromTop = entry.number(Attribute.bitOffset) ?? 0;
  const unitBits = 8 * (entry.number(Attribute.byteSize) ?? type.size);
  const bit = entry.number(Attribute.dataBitOffset) ?? offset * 8 + unitBits - fromTop - width;
  return { name, type, offset: bit >> 3, bits: { shift: bit & 7, width } };
}
