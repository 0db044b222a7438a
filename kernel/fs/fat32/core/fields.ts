/** On-disk structures are tables of fields: where each starts, and how many bytes it has. */

export type Field = readonly [offset: number, size: number];

/** Reads an unsigned little-endian number. */
export function get_field(bytes: Uint8Array, [offset, size]: Field): number {
  let value = 0;
  for (let i = size - 1; i >= 0; i--) value = value * 256 + bytes[offset + i];
  return value;
}

export function set_field(bytes: Uint8Array, [offset, size]: Field, value: number): void {
  for (let i = 0; i < size; i++) {
    bytes[offset + i] = value % 256;
    value = Math.floor(value / 256);
  }
}

export function field_bytes(bytes: Uint8Array, [offset, size]: Field): Uint8Array {
  return bytes.subarray(offset, offset + size);
}

/** Reads a field as text, one character a byte. */
export function get_text(bytes: Uint8Array, field: Field): string {
  return String.fromCharCode(...field_bytes(bytes, field));
}

/** Writes ASCII text, padded with spaces. */
export function set_text(bytes: Uint8Array, [offset, size]: Field, text: string): void {
  for (let i = 0; i < size; i++) bytes[offset + i] = i < text.length ? text.charCodeAt(i) : 0x20;
}

export function same_bytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && a.every((byte, i) => byte === b[i]);
}
