/** The Devices tree: where each device answers, its interrupt, and its registers. */
import type { AddressRange, DeviceDescription, RegisterDescription } from '../../protocol/sidebar';
import { formatBytes } from '../../protocol/units';
import type { Row } from './liveTree';

export function deviceRows(devices: readonly DeviceDescription[]): Row[] {
  return devices.map(({ name, pci, ranges = [], irq, registers }, index) => {
    const children: Row[] = [];
    const add = (label: string, description: string): void => {
      children.push({ key: String(children.length), label, description });
    };
    if (pci) add('PCI', `${pci.address}, ID ${id(pci.vendorId)}:${id(pci.deviceId)}`);
    for (const bar of pci?.bars ?? []) add(`BAR${bar.index}`, `${bar.space} ${range(bar)}`);
    for (const fixed of ranges) add(fixed.space === 'io' ? 'Ports' : 'Memory', range(fixed));
    if (irq)
      add('Interrupt', `${irq.name}, raised ${irq.count} ${irq.count === 1 ? 'time' : 'times'}`);
    children.push({ key: 'registers', label: 'Registers', children: registers.map(registerRow) });

    // Without an MSI's vector, the count fits in a narrow sidebar.
    const summary = [pci?.address, irq && `${irq.name.replace(/ 0x\w+$/, '')} ×${irq.count}`];
    return {
      key: String(index),
      label: name,
      description: summary.filter(Boolean).join(' · '),
      icon: pci ? 'circuit-board' : 'chip',
      children,
    };
  });
}

function registerRow({ name, value, fields }: RegisterDescription, index: number): Row {
  return {
    key: String(index),
    label: name,
    description: hex(value),
    children: fields.map((field) => ({
      key: field.name,
      label: field.name,
      description: field.width === 1 ? String(field.value) : hex(field.value),
    })),
  };
}

function hex(value: number): string {
  return `0x${value.toString(16)}`;
}

function id(value: number): string {
  return value.toString(16).padStart(4, '0');
}

function range({ space, base, size: bytes }: AddressRange): string {
  if (space === 'memory') return `${hex(base)}, ${formatBytes(bytes)}`;
  return bytes === 1 ? hex(base) : `${hex(base)}-${hex(base + bytes - 1)}`;
}
