/** Repeatable random numbers for tests: Marsaglia's xorshift. */

/** Each call of the result gives a whole number below `limit`. `seed` must not be 0. */
export function random_source(seed: number): (limit: number) => number {
  let state = seed;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
}
