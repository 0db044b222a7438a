/**
 * USB legacy support. At boot the firmware drives the controller and makes a USB keyboard look like
 * a PS/2 one. The kernel must ask for the controller before it touches it (xHCI 1.2, 4.22.1).
 */
import type { VirtAddr } from '@dragonos/hal';
import { mmio_read, mmio_write, poll_until } from '../registers';

const CAPABILITY_LEGACY_SUPPORT = 1;
const BIOS_OWNED = 1 << 16;
const OS_OWNED = 1 << 24;
const USBLEGCTLSTS = 4;
/** Turns every system management interrupt off, and clears those that are pending. */
const NO_SMIS = 0xe000_0000;
const HAND_OFF_TIMEOUT_US = 1_000_000;

/** `features` is HCCPARAMS1. False if the firmware does not let go. */
export function xhci_take_from_firmware(base: VirtAddr, features: number): boolean {
  const usblegsup = find_extended_capability(base, features, CAPABILITY_LEGACY_SUPPORT);
  if (usblegsup === undefined) return true;

  mmio_write(base, usblegsup, mmio_read(base, usblegsup) | OS_OWNED);
  const released = (): boolean => !(mmio_read(base, usblegsup) & BIOS_OWNED);
  if (!poll_until(released, HAND_OFF_TIMEOUT_US)) return false;
  mmio_write(base, usblegsup + USBLEGCTLSTS, NO_SMIS);
  return true;
}

/** Each capability starts with its ID and the distance to the next one, in 32-bit words. */
function find_extended_capability(
  base: VirtAddr,
  features: number,
  id: number,
): number | undefined {
  let at = 0;
  for (let distance = features >>> 16; distance !== 0;) {
    at += 4 * distance;
    const header = mmio_read(base, at);
    if ((header & 0xff) === id) return at;
    distance = (header >> 8) & 0xff;
  }
  return undefined;
}
