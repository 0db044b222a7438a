/** A USB 2 port of the root hub: PORTSC (xHCI 1.2, 5.4.8). A device is usable after a port reset. */
import { MILLISECOND, type Clock, type Timer } from '../../clock';
import type { UsbDevice } from './usbDevice';

const CCS = 1 << 0;
const PED = 1 << 1;
const PR = 1 << 4;
const PP = 1 << 9;
const HIGH_SPEED = 3 << 10;
const CSC = 1 << 17;
const PRC = 1 << 21;
const LINK_RX_DETECT = 5 << 5;
const LINK_POLLING = 7 << 5;
const RESET_TIME = 10 * MILLISECOND;

export const PORTSC_FIELDS = {
  CCS: 0,
  PED: 1,
  PR: 4,
  PLS: [5, 4],
  PP: 9,
  speed: [10, 4],
  CSC: 17,
  PRC: 21,
} as const;

export class RootPort {
  private enabled = false;
  private changes = 0;
  private readonly resetDone: Timer;

  constructor(
    clock: Clock,
    private readonly device: UsbDevice | undefined,
    changed: () => void,
  ) {
    this.resetDone = clock.createTimer(() => {
      const alreadyFlagged = (this.changes & PRC) !== 0;
      this.enabled = true;
      this.changes |= PRC;
      if (!alreadyFlagged) changed();
    });
  }

  get enabledDevice(): UsbDevice | undefined {
    return this.enabled ? this.device : undefined;
  }

  get hasChanges(): boolean {
    return this.changes !== 0;
  }

  get status(): number {
    if (this.device === undefined) return PP | LINK_RX_DETECT;
    const link = this.enabled ? PED | HIGH_SPEED : LINK_POLLING;
    return PP | CCS | link | (this.resetDone.armed ? PR : 0) | this.changes;
  }

  /** Writing 1 clears a change bit, and also PED: writing back what was read disables the port. */
  write(value: number): void {
    this.changes &= ~value;
    if (value & (PED | PR)) this.enabled = false;
    if (value & PR && this.device !== undefined) {
      this.device.reset();
      this.resetDone.armIn(RESET_TIME);
    }
  }

  /** The controller has been reset. */
  powerOn(): void {
    this.resetDone.cancel();
    this.device?.reset();
    this.enabled = false;
    this.changes = this.device === undefined ? 0 : CSC;
  }
}
