/** What a device says about itself to a debugger. It is plain JSON, and asking changes nothing. */
import { bitField } from './bits';
import type { IrqLine } from './bus/irq';

export interface FieldDescription {
  readonly name: string;
  /** The lowest bit, and how many there are. */
  readonly bit: number;
  readonly width: number;
  readonly value: number;
}

export interface RegisterDescription {
  readonly name: string;
  readonly value: number;
  readonly fields: readonly FieldDescription[];
}

export interface AddressRange {
  readonly space: 'memory' | 'io';
  readonly base: number;
  readonly size: number;
}

export interface PciDescription {
  /** Bus, device and function, as in `00:02.0`. */
  readonly address: string;
  readonly vendorId: number;
  readonly deviceId: number;
  readonly bars: readonly (AddressRange & { readonly index: number })[];
}

export interface DeviceDescription {
  readonly name: string;
  readonly pci?: PciDescription;
  /** Registers at fixed addresses. */
  readonly ranges?: readonly AddressRange[];
  /** `name` is `IRQ 4`, `GSI 18` or `MSI 0x41`; `count` is how often it was raised since reset. */
  readonly irq?: { readonly name: string; readonly count: number };
  readonly registers: readonly RegisterDescription[];
}

export interface Device {
  describe(): DeviceDescription;
}

/** Each field's bit, or its lowest bit and width. */
export type FieldLayout = Readonly<Record<string, number | readonly [number, number]>>;

export function register(
  name: string,
  value: number,
  layout: FieldLayout = {},
): RegisterDescription {
  const fields = Object.entries(layout).map(([field, place]) => {
    const [bit, width] = typeof place === 'number' ? [place, 1] : place;
    return { name: field, bit, width, value: bitField(value, bit, width) };
  });
  return { name, value: value < 0 ? value >>> 0 : value, fields };
}

export function describeIrq(line: IrqLine): DeviceDescription['irq'] {
  return { name: line.name, count: line.count };
}
