/**
 * A USB device describes itself in descriptors (USB 2.0, section 9.6). Each starts with its length
 * and type. A configuration's is followed by its interfaces', and each of those by its endpoints'.
 */

export const DESCRIPTOR_DEVICE = 1;
export const DESCRIPTOR_CONFIGURATION = 2;
const DESCRIPTOR_INTERFACE = 4;
const DESCRIPTOR_ENDPOINT = 5;

export const DEVICE_DESCRIPTOR_SIZE = 18;
export const CONFIGURATION_DESCRIPTOR_SIZE = 9;

const ENDPOINT_IN = 0x80;
const TRANSFER_INTERRUPT = 3;

export interface UsbEndpoint {
  readonly number: number;
  readonly packet_size: number;
  readonly interval: number;
}

/** One function of a device, with a driver of its own. */
export interface UsbInterface {
  readonly number: number;
  readonly class_code: number;
  readonly subclass: number;
  readonly protocol: number;
  interrupt_in: UsbEndpoint | null;
}

export function device_ids(device: Uint8Array): { vendor_id: number; product_id: number } {
  return { vendor_id: word_at(device, 8), product_id: word_at(device, 10) };
}

/** The length of the configuration descriptor with all that follows it. */
export function configuration_length(configuration: Uint8Array): number {
  return word_at(configuration, 2);
}

/** What SET_CONFIGURATION calls it. */
export function configuration_value(configuration: Uint8Array): number {
  return configuration[5];
}

export function configuration_interfaces(configuration: Uint8Array): UsbInterface[] {
  const interfaces: UsbInterface[] = [];
  for (let at = 0; at < configuration.length && configuration[at] > 0; at += configuration[at]) {
    const descriptor = configuration.subarray(at);
    const latest = interfaces.at(-1);
    if (descriptor[1] === DESCRIPTOR_INTERFACE) {
      const [, , number, , , class_code, subclass, protocol] = descriptor;
      interfaces.push({ number, class_code, subclass, protocol, interrupt_in: null });
    } else if (descriptor[1] === DESCRIPTOR_ENDPOINT && latest) {
      const [, , address, attributes, , , interval] = descriptor;
      if (!(address & ENDPOINT_IN) || (attributes & 3) !== TRANSFER_INTERRUPT) continue;
      const packet_size = word_at(descriptor, 4) & 0x7ff;
      latest.interrupt_in ??= { number: address & 0xf, packet_size, interval };
    }
  }
  return interfaces;
}

function word_at(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8);
}
