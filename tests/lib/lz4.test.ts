import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { E2BIG, EINVAL } from '../../kernel/lib/errno';
import {
  lz4_compress_bound,
  lz4_compress_default,
  lz4_decompress_safe,
} from '../../kernel/lib/lz4';
import { requireTool } from '../support/tools';

/** The `lz4` tool's legacy format is this word and then bare blocks, each after its size. */
const LEGACY_MAGIC = 0x184c2102;

/** Noise, runs and repeats, of lengths around those at which the encoding changes. */
const data = fc
  .array(
    fc.tuple(
      fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }),
      fc.constantFrom(1, 4, 12, 13, 15, 19, 270, 274, 600, 70_000),
    ),
    { minLength: 1, maxLength: 6 },
  )
  .map((parts) => Buffer.concat(parts.map(([pattern, length]) => Buffer.alloc(length, pattern))));

function compress(bytes: Uint8Array) {
  const block = Buffer.alloc(lz4_compress_bound(bytes.length));
  return block.subarray(0, lz4_compress_default(bytes, block));
}

function word(value: number) {
  return Buffer.from(Uint32Array.of(value).buffer);
}

describe('LZ4', () => {
  it('writes blocks that the lz4 tool reads', () => {
    const samples = fc.sample(data, 200);
    const blocks = samples.map(compress).flatMap((block) => [word(block.length), block]);
    const input = Buffer.concat([word(LEGACY_MAGIC), ...blocks]);
    const output = execFileSync(requireTool('lz4'), ['-d', '-c'], { input, maxBuffer: 1 << 28 });
    expect(output.equals(Buffer.concat(samples))).toBe(true);
    expect(input.length).toBeLessThan(output.length / 10);
  });

  it.each(['-1', '-9'])('reads blocks that lz4 %s writes', (level) => {
    fc.assert(
      fc.property(data, (input) => {
        const block = execFileSync(requireTool('lz4'), ['-l', level, '-c'], { input }).subarray(8);
        const output = Buffer.alloc(input.length);
        expect(lz4_decompress_safe(block, output)).toBe(input.length);
        expect(output.equals(input)).toBe(true);
      }),
      { numRuns: 25 },
    );
  });

  it('round-trips anything within its bound, and says when there is no room', () => {
    fc.assert(
      fc.property(fc.oneof(fc.uint8Array(), fc.uint8Array({ size: 'large' })), (input) => {
        const block = compress(input);
        const output = new Uint8Array(input.length);
        expect(lz4_decompress_safe(block, output)).toBe(input.length);
        expect(output).toEqual(input);
        expect(lz4_compress_default(input, new Uint8Array(block.length - 1))).toBe(E2BIG);
        if (input.length > 0) expect(lz4_decompress_safe(block, output.subarray(1))).toBe(E2BIG);
      }),
    );
  });

  it.each([
    ['nothing', []],
    ['missing literals', [0x30, 1]],
    ['half a distance', [0x10, 1, 1]],
    ['a distance of zero', [0x10, 1, 0, 0, 0]],
    ['a distance before the start', [0x10, 1, 2, 0, 0]],
    ['an unfinished length', [0x1f, 1, 1, 0, 255]],
    ['a match at the end', [0x10, 1, 1, 0]],
  ])('refuses a block of %s', (_, block) => {
    expect(lz4_decompress_safe(Uint8Array.from(block), new Uint8Array(1000))).toBe(EINVAL);
  });
});
