/** Bytes of RAM that the kernel has declared off limits, to itself and to DMA. */
import type { GuardedAccess, PhysAddr } from '../hal';
import { PAGE_SHIFT, PAGE_SIZE } from '../memory';

/** Stands for every frame that is guarded whole, so that a large range costs no memory. */
const WHOLE_FRAME = new Uint8Array(PAGE_SIZE).fill(1);

export class GuardedMemory {
  /** Whether there is a handler to tell. */
  armed = false;

  private handler: (access: GuardedAccess) => void = () => {};
  /** By frame: one byte for each of its bytes, which is 1 where that is guarded. */
  private shadows: (Uint8Array | undefined)[] = [];
  /** Where the kernel last wrote to each bus master's registers. */
  private readonly starts = new Map<string, Error>();

  constructor(private readonly ramSize: number) {}

  reset(): void {
    this.armed = false;
    this.shadows = [];
    this.starts.clear();
  }

  noteRegisterWrite(device: string): void {
    this.starts.set(device, new Error());
  }

  setHandler(handler: (access: GuardedAccess) => void): void {
    this.handler = handler;
    this.armed = true;
  }

  set(start: number, length: number, guarded: boolean): void {
    if (!(start >= 0 && length >= 0 && start + length <= this.ramSize)) {
      throw new RangeError(`only RAM can be guarded, not ${length} bytes at ${start}`);
    }
    if (this.shadows.length === 0) this.shadows = new Array<undefined>(this.ramSize / PAGE_SIZE);
    const { shadows } = this;
    for (let at = start, count; at < start + length; at += count) {
      const frame = at >>> PAGE_SHIFT;
      const offset = at & (PAGE_SIZE - 1);
      count = Math.min(start + length - at, PAGE_SIZE - offset);
      const uniform = guarded ? WHOLE_FRAME : undefined;
      let shadow = shadows[frame];
      if (count === PAGE_SIZE) shadows[frame] = uniform;
      else if (shadow !== uniform) {
        if (shadow === undefined) shadow = new Uint8Array(PAGE_SIZE);
        else if (shadow === WHOLE_FRAME) shadow = shadow.slice();
        shadows[frame] = shadow.fill(Number(guarded), offset, offset + count);
      }
    }
  }

  /** Calls the handler if the access touches a guarded byte. */
  check(start: number, length: number, write: boolean, device: string | null): void {
    const end = Math.min(start + length, this.ramSize);
    for (let at = start, count; at < end; at += count) {
      const offset = at & (PAGE_SIZE - 1);
      count = Math.min(end - at, PAGE_SIZE - offset);
      const shadow = this.shadows[at >>> PAGE_SHIFT];
      if (shadow === undefined) continue;
      for (let i = 0; i < count; i++) {
        if (shadow[offset + i] === 0) continue;
        const address = (at + i) as PhysAddr;
        const startedAt = device === null ? undefined : this.starts.get(device);
        return this.handler({ address, length, write, device, started_at: startedAt });
      }
    }
  }
}
