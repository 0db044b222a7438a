/** Seeded operands that lean towards the values at which instructions go wrong. */
export class Random {
  constructor(private state: number) {}

  /** A counter, scrambled by multiplications and shifts. */
  word() {
    let x = (this.state = (this.state + 0x9e3779b9) | 0);
    x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
    x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
    return (x ^ (x >>> 16)) >>> 0;
  }

  below(limit: number) {
    return this.word() % limit;
  }

  chance(probability: number) {
    return this.word() < probability * 2 ** 32;
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)];
  }

  bits(count: number) {
    return BigInt.asUintN(count, (BigInt(this.word()) << 32n) | BigInt(this.word()));
  }

  integer() {
    const near = BigInt(this.below(5) - 2);
    const edge = this.pick([
      0n,
      1n << 7n,
      1n << 8n,
      1n << 15n,
      1n << 16n,
      1n << 31n,
      1n << 32n,
      1n << 63n,
    ]);
    const choices = [
      edge + near,
      near - edge,
      BigInt(this.below(70)),
      this.bits(1 + this.below(64)),
    ];
    return BigInt.asUintN(64, this.chance(0.4) ? this.bits(64) : this.pick(choices));
  }

  /** The bits of a floating-point number of 4, 8 or 10 bytes. */
  float(bytes: number) {
    const [exponentBits, fractionBits] = bytes === 4 ? [8, 23] : bytes === 8 ? [11, 52] : [15, 63];
    const bias = 2 ** (exponentBits - 1) - 1;
    const limits = [
      bias + 31,
      bias + 63,
      bias + 15,
      bias + 127,
      bias - 126,
      bias - 149,
      bias + 1023,
      bias - 1022,
    ];
    const rare = [
      0,
      0,
      1,
      2 * bias,
      2 * bias + 1,
      2 * bias + 1,
      this.below(2 * bias),
      this.pick(limits) - this.below(2),
    ];
    const chosen = this.chance(0.7) ? bias - 4 + this.below(12) : this.pick(rare);
    const exponent = Math.min(Math.max(chosen, 0), 2 * bias + 1);
    const kept = this.below(fractionBits);
    const fraction = this.pick([
      0n,
      this.bits(fractionBits),
      this.bits(fractionBits),
      this.bits(kept) << BigInt(fractionBits - kept),
      (1n << BigInt(fractionBits)) - 1n - this.bits(1),
    ]);
    const top = BigInt(exponent + (this.below(2) << exponentBits));
    if (bytes < 10) return (top << BigInt(fractionBits)) | fraction;
    return (top << 64n) | (BigInt((exponent !== 0) !== this.chance(0.02)) << 63n) | fraction;
  }

  /** 16 bytes in lanes of one kind: floats of `lane` bytes, or for 0, integers. */
  vector(lane: number) {
    const size = lane || this.pick([2, 4, 8]);
    const data = Buffer.alloc(16);
    for (let at = 0; at + size <= 16; at += size)
      putBits(data, at, size, lane ? this.float(lane) : this.integer());
    return data;
  }
}

export function putBits(data: Buffer, at: number, size: number, value: bigint) {
  for (let done = 0; done < size; done += 4) {
    const count = Math.min(4, size - done);
    data.writeUIntLE(
      Number(BigInt.asUintN(8 * count, value >> BigInt(8 * done))),
      at + done,
      count,
    );
  }
}
