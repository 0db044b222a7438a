/** A row of bits, in which the allocators mark what is taken. */

const WORD_BITS = 32;
const FULL_WORD = 0xffff_ffff;

export type Bitmap = Uint32Array;

export function bitmap_create(bits: number): Bitmap {
  return new Uint32Array(Math.ceil(bits / WORD_BITS));
}

export function bitmap_test(bitmap: Bitmap, bit: number): boolean {
  return (bitmap[bit >> 5] & (1 << (bit % WORD_BITS))) !== 0;
}

export function bitmap_set(bitmap: Bitmap, first: number, count: number): void {
  for (let bit = first; bit < first + count; bit++) bitmap[bit >> 5] |= 1 << (bit % WORD_BITS);
}

export function bitmap_clear(bitmap: Bitmap, first: number, count: number): void {
  for (let bit = first; bit < first + count; bit++) bitmap[bit >> 5] &= ~(1 << (bit % WORD_BITS));
}

/** The first run of `count` clear bits in [from, to) that starts at a multiple of `alignment`. */
export function bitmap_find_clear(
  bitmap: Bitmap,
  from: number,
  to: number,
  count: number,
  alignment = 1,
): number | null {
  let first = Math.ceil(from / alignment) * alignment;
  let bit = first;
  while (first + count <= to) {
    if (bit === first + count) return first;
    if (bitmap_test(bitmap, bit)) {
      const last_taken = bitmap[bit >> 5] === FULL_WORD ? bit | (WORD_BITS - 1) : bit;
      first = bit = Math.ceil((last_taken + 1) / alignment) * alignment;
    } else {
      bit++;
    }
  }
  return null;
}
