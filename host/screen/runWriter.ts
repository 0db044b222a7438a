/** Writes the runs of protocol/frame.ts. */
import { MAX_SHORT_RUN, Run, RUN_KIND_SHIFT } from '../../protocol/frame';

const COLOR_MASK = 0xffffff;
/** The most that a pixel can cost: a run of its own, with a new colour. */
const WORST_BYTES_PER_PIXEL = 4;

export class RunWriter {
  private readonly bytes: Buffer;
  private size = 0;
  private color = 0;
  private other = 0;
  /** Neighbouring runs of these kinds are joined, and a last `Keep` is never written. */
  private heldKind: Run.Keep | Run.Above = Run.Keep;
  private heldLength = 0;

  constructor(pixelCount: number) {
    this.bytes = Buffer.allocUnsafe(pixelCount * WORST_BYTES_PER_PIXEL);
  }

  copy(kind: Run.Keep | Run.Above, length: number): void {
    if (length === 0) return;
    if (kind !== this.heldKind) this.writeHeld();
    this.heldKind = kind;
    this.heldLength += length;
  }

  /** Writes `pixels` from `start` up to `end` as fills. */
  fills(pixels: Int32Array, start: number, end: number): void {
    this.writeHeld();
    for (let at = start; at < end;) {
      const from = at;
      const pixel = pixels[at];
      while (at < end && pixels[at] === pixel) at++;
      const color = pixel & COLOR_MASK;
      this.writeHead(color === this.other ? Run.OtherColor : Run.NewColor, at - from);
      if (color !== this.other) this.writeThreeBytes(color);
      this.other = this.color;
      this.color = color;
    }
  }

  /** Gives what was written, and starts afresh. */
  finish(): Uint8Array {
    if (this.heldKind !== Run.Keep) this.writeHeld();
    const runs = Buffer.from(this.bytes.subarray(0, this.size));
    this.size = this.color = this.other = this.heldLength = 0;
    return runs;
  }

  private writeHeld(): void {
    if (this.heldLength > 0) this.writeHead(this.heldKind, this.heldLength);
    this.heldLength = 0;
  }

  private writeHead(kind: Run, length: number): void {
    const short = length <= MAX_SHORT_RUN;
    this.bytes[this.size++] = (kind << RUN_KIND_SHIFT) | (short ? length : 0);
    if (!short) this.writeThreeBytes(length);
  }

  private writeThreeBytes(value: number): void {
    this.size = this.bytes.writeUIntLE(value, this.size, 3);
  }
}
