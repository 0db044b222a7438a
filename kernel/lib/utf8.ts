/**
 * UTF-8, between the kernel's strings and the bytes of programs, files and the console.
 * What is not well formed becomes U+FFFD, by the rules of the WHATWG Encoding Standard.
 */

export const REPLACEMENT_CHARACTER = 0xfffd;

const CONTINUATION = 0x80;
const LAST_CONTINUATION = 0xbf;
const CONTINUATION_MASK = 0x3f;

/** Remembers a character that one chunk of bytes began and the next must finish. */
export interface Utf8Decoder {
  code_point: number;
  bytes_missing: number;
  /** The next byte's range. A narrow one rules out overlong forms and surrogates. */
  lowest: number;
  highest: number;
}

export function utf8_encode(text: string): Uint8Array {
  const bytes: number[] = [];
  for (const character of text) {
    let code = character.codePointAt(0) ?? 0;
    if (code >= 0xd800 && code <= 0xdfff) code = REPLACEMENT_CHARACTER;

    if (code < 0x80) bytes.push(code);
    else if (code < 0x800) bytes.push(0xc0 | (code >> 6), tail(code, 0));
    else if (code < 0x1_0000) bytes.push(0xe0 | (code >> 12), tail(code, 6), tail(code, 0));
    else bytes.push(0xf0 | (code >> 18), tail(code, 12), tail(code, 6), tail(code, 0));
  }
  return Uint8Array.from(bytes);
}

function tail(code: number, shift: number): number {
  return CONTINUATION | ((code >> shift) & CONTINUATION_MASK);
}

export function utf8_decode(bytes: Uint8Array): string {
  const decoder = utf8_decoder_create();
  const text = utf8_decoder_write(decoder, bytes);
  return decoder.bytes_missing > 0 ? text + String.fromCharCode(REPLACEMENT_CHARACTER) : text;
}

export function utf8_decoder_create(): Utf8Decoder {
  return { code_point: 0, bytes_missing: 0, lowest: CONTINUATION, highest: LAST_CONTINUATION };
}

/** Returns the characters that `bytes` completes. */
export function utf8_decoder_write(decoder: Utf8Decoder, bytes: Iterable<number>): string {
  let text = '';
  for (const byte of bytes) {
    if (decoder.bytes_missing > 0) {
      const continues = byte >= decoder.lowest && byte <= decoder.highest;
      decoder.lowest = CONTINUATION;
      decoder.highest = LAST_CONTINUATION;
      if (continues) {
        decoder.code_point = (decoder.code_point << 6) | (byte & CONTINUATION_MASK);
        if (--decoder.bytes_missing === 0) text += String.fromCodePoint(decoder.code_point);
        continue;
      }
      // The character was cut short, and this byte starts the next one.
      decoder.bytes_missing = 0;
      text += String.fromCharCode(REPLACEMENT_CHARACTER);
    }

    if (byte < 0x80) text += String.fromCharCode(byte);
    else if (byte >= 0xc2 && byte <= 0xf4) begin_character(decoder, byte);
    else text += String.fromCharCode(REPLACEMENT_CHARACTER);
  }
  return text;
}

function begin_character(decoder: Utf8Decoder, lead: number): void {
  decoder.bytes_missing = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
  decoder.code_point = lead & (CONTINUATION_MASK >> decoder.bytes_missing);
  if (lead === 0xe0) decoder.lowest = 0xa0;
  if (lead === 0xed) decoder.highest = 0x9f;
  if (lead === 0xf0) decoder.lowest = 0x90;
  if (lead === 0xf4) decoder.highest = 0x8f;
}
