/** Turns on-disk fields into words. The offsets are the core's own tables; here is what they mean. */
import { field_bytes, get_field, type Field } from '../../../kernel/fs/fat32/core/fields';
import type { Structure } from '../../../protocol/fat32';
import { printable } from '../core';

export type Show = (value: number, bytes: Uint8Array) => string;

/** For each field: what it is for, and how to show its value if not as a plain number. */
export type Glossary<Fields> = Record<keyof Fields, readonly [meaning: string, show?: Show]>;

export const decimal = (value: number): string => value.toLocaleString('en-US');

export const hex: Show = (_, bytes) =>
  `0x${Buffer.from(bytes).reverse().toString('hex').toUpperCase()}`;

export const text: Show = (_, bytes) => `"${printable(Buffer.from(bytes).toString('latin1'))}"`;

/** Up to the NUL that ends it, if there is one. */
export const utf16: Show = (_, bytes) =>
  `"${printable(Buffer.from(bytes).toString('utf16le').split('\0')[0].replaceAll('\uffff', ''))}"`;

/** Shows the names of the bits that are set. */
export function flags(names: Record<string, number>): Show {
  return (value, bytes) => {
    const set = Object.keys(names).filter((name) => (value & names[name]) !== 0);
    return set.length > 0 ? set.join(', ') : hex(value, bytes);
  };
}

/** Shows a value with its name, if it has one. */
export function named(names: Record<number, string>, otherwise: Show = hex): Show {
  return (value, bytes) =>
    value in names ? `${hex(value, bytes)} (${names[value]})` : otherwise(value, bytes);
}

export function decode<Fields extends Record<string, Field>>(
  title: string,
  position: number,
  bytes: Uint8Array,
  fields: Fields,
  glossary: Glossary<Fields>,
): Structure {
  return {
    title,
    position,
    bytes: [...bytes],
    fields: Object.entries(fields).map(([name, field]) => {
      const [meaning, show = decimal] = glossary[name];
      const value = (show as Show)(get_field(bytes, field), field_bytes(bytes, field));
      return { name, offset: field[0], size: field[1], value, meaning };
    }),
  };
}
