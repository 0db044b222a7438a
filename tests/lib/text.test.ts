import { execFileSync } from 'node:child_process';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as utf8 from '../../kernel/lib/utf8';
import { sprintk } from '../../kernel/lib/vsprintf';
import { requireTool, tempFolder } from '../support/tools';

describe('sprintk', () => {
  it("formats integers and strings as the host's printf does", () => {
    const size = fc.constantFrom('', '1', '7', '22');
    const precision = fc.constantFrom('', '', '.0', '.3', '.12');
    const integer = fc
      .tuple(
        fc.subarray([...'-+ #0']),
        size,
        precision,
        fc.constantFrom('', 'll'),
        fc.constantFrom(...'diuoxX'),
        fc.oneof(fc.constant(0n), fc.bigInt(-(2n ** 63n) + 1n, 2n ** 63n - 1n)),
      )
      .map(([flags, width, digits, length, conversion, wide]) => {
        const value = length ? wide : Number(BigInt.asIntN(31, wide));
        const format = `%${flags.join('')}${width}${digits}${length}${conversion}`;
        return { format, value, literal: `${value}${length}` };
      });
    const text = fc
      .tuple(fc.constantFrom('', '-'), size, precision, fc.stringMatching(/^[a-z%]{0,9}$/))
      .map(([flag, width, most, value]) => {
        return { format: `%${flag}${width}${most}s`, value, literal: `"${value}"` };
      });
    const cases = fc.sample(fc.oneof(integer, integer, integer, text), 1500);

    const program = path.join(tempFolder(), 'printf');
    const calls = cases.map(
      ({ format, literal }) => `printf("${format} [${format.replace('%', '')}]\\n", ${literal});`,
    );
    const input = `#include <stdio.h>\nint main(void) { ${calls.join('\n')} }`;
    execFileSync(requireTool('gcc'), ['-w', '-fno-builtin', '-xc', '-', '-o', program], { input });

    const ours = cases.map(({ format, value }) => sprintk(`${format} [${format.slice(1)}]`, value));
    expect(ours).toEqual(execFileSync(program, { encoding: 'utf8' }).split(/\r?\n/).slice(0, -1));
  });

  it('shows all 64 bits of a kernel address', () => {
    const address = -(2 ** 47) + 0x1000;
    expect(sprintk('%p', address)).toBe('0xffff800000001000');
    expect(sprintk('%lx %x %#018lx', address, address, 255)).toBe(
      'ffff800000001000 ffff800000001000 0x00000000000000ff',
    );
  });

  it('takes widths from its arguments', () => {
    expect(sprintk('%*d|%*d|%.*s|', 4, 1, -4, 2, 2, 'abc')).toBe('   1|2   |ab|');
  });

  it('formats characters, fractions and the percent sign', () => {
    expect(sprintk('%c%c %.2f %08.3f 100%%', 65, 'b', 3.14159, -2.5)).toBe('Ab 3.14 -002.500 100%');
  });

  it('never throws over a wrong argument', () => {
    expect(sprintk('%d %x %s %q %.200f %', NaN, 'text', null, 1)).toMatch(
      /^0 0 \(null\) %q 1\.0+ %$/,
    );
  });
});

describe('UTF-8', () => {
  const awkwardByte = fc.constantFrom(0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc2, 0xe0);
  const byte = fc.oneof(awkwardByte, fc.constantFrom(0xe4, 0xed, 0xf0, 0xf4, 0xf5), fc.nat(255));
  const reference = new TextDecoder('utf-8', { ignoreBOM: true });

  it('encodes as TextEncoder does, lone surrogates included', () => {
    const unit = fc.oneof(fc.nat(0x7f), fc.nat(0xffff), fc.integer({ min: 0xd800, max: 0xdfff }));
    fc.assert(
      fc.property(fc.array(unit), (units) => {
        const text = String.fromCharCode(...units);
        expect(utf8.utf8_encode(text)).toEqual(new TextEncoder().encode(text));
      }),
    );
  });

  it('decodes any bytes as TextDecoder does', () => {
    fc.assert(
      fc.property(fc.array(byte), (values) => {
        const bytes = Uint8Array.from(values);
        expect(utf8.utf8_decode(bytes)).toBe(reference.decode(bytes));
      }),
      { numRuns: 2000 },
    );
  });

  it('decodes a stream that is cut anywhere', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'binary' }), (text) => {
        const decoder = utf8.utf8_decoder_create();
        const pieces = [...utf8.utf8_encode(text)].map((one) =>
          utf8.utf8_decoder_write(decoder, [one]),
        );
        expect(pieces.join('')).toBe(text);
      }),
    );
  });
});
