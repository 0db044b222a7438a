/**
 * /dev/char/ps2.mouse0: the PS/2 mouse's packets, three bytes each.
 *
 *     byte 0   bits 0-2: left, right and middle button; bit 3: always 1; bits 4, 5: signs of x, y
 *     byte 1   movement to the right
 *     byte 2   movement upwards
 */
import { raw_device_offer, raw_device_register, type RawDevice } from './raw_device';

const PACKET_SIZE = 3;
const ALWAYS_ONE = 1 << 3;

let raw_device: RawDevice;
const packet = new Uint8Array(PACKET_SIZE);
let received = 0;

export function mouse_init(): void {
  raw_device = raw_device_register('ps2.mouse0');
}

/** Only whole packets are queued, so a reader never starts in the middle of one. */
export function mouse_receive(byte: number): void {
  // After a lost byte, this finds the start of a packet again.
  if (received === 0 && !(byte & ALWAYS_ONE)) return;
  packet[received++] = byte;
  if (received < PACKET_SIZE) return;
  received = 0;
  raw_device_offer(raw_device, packet);
}
