/**
 * USB legacy support (xHCI 1.2, section 7.1). While the firmware owns the controller, it passes the
 * USB keyboard off as a PS/2 one. The kernel ends that by asking for the controller in USBLEGSUP.
 */
import { withBits } from '../../bits';
import { MICROSECOND, type Clock, type Timer } from '../../clock';
import type { Key, Keyboard } from '../input/keys';

const CAPABILITY_ID = 1;
const BIOS_OWNED = 1 << 16;
const OS_OWNED = 1 << 24;
/** The enables for a USB event's SMI, and for an ownership change's. */
const SMI_ENABLES = 0xe011;
const FIRMWARE_SMIS = 0x2001;
const HAND_OFF_DELAY = 100 * MICROSECOND;

export class LegacySupport implements Keyboard {
  /** USBLEGSUP, without its pointer to the next capability. */
  semaphores = CAPABILITY_ID | BIOS_OWNED;
  /** USBLEGCTLSTS */
  smiControl = FIRMWARE_SMIS;

  /** Keys that went down as PS/2 keys, and so must come up as PS/2 keys. */
  private readonly emulated = new Set<Key>();
  private readonly handOff: Timer;

  constructor(
    clock: Clock,
    private readonly usb: Keyboard,
    private readonly ps2: Keyboard,
  ) {
    this.handOff = clock.createTimer(() => (this.semaphores &= ~BIOS_OWNED));
  }

  press(key: Key, down: boolean): void {
    if (!(this.semaphores & BIOS_OWNED) && !this.emulated.has(key))
      return this.usb.press(key, down);
    if (down) this.emulated.add(key);
    else this.emulated.delete(key);
    this.ps2.press(key, down);
  }

  writeSemaphores(value: number): void {
    this.semaphores = withBits(this.semaphores, OS_OWNED, (value & OS_OWNED) !== 0);
    if (value & OS_OWNED && this.semaphores & BIOS_OWNED) this.handOff.armIn(HAND_OFF_DELAY);
  }

  writeSmiControl(value: number): void {
    this.smiControl = value & SMI_ENABLES;
  }
}
