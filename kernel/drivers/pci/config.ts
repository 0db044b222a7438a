/**
 * PCI configuration space: 256 bytes of registers for each function, with a standard header.
 *
 * PCI Express maps it into memory, 4 KiB a function, at an address given by ACPI's MCFG table.
 */
import { read16, read32, read8, write16, write32, type VirtAddr } from '@dragonos/hal';
import { offset } from '../../mm/address';

export const PCI_VENDOR_ID = 0x00;
export const PCI_DEVICE_ID = 0x02;
export const PCI_COMMAND = 0x04;
export const PCI_STATUS = 0x06;
export const PCI_PROG_IF = 0x09;
export const PCI_SUBCLASS = 0x0a;
export const PCI_CLASS = 0x0b;
export const PCI_HEADER_TYPE = 0x0e;
export const PCI_BAR0 = 0x10;
export const PCI_CAPABILITIES = 0x34;
export const PCI_INTERRUPT_LINE = 0x3c;

export const PCI_COMMAND_IO = 1 << 0;
export const PCI_COMMAND_MEMORY = 1 << 1;
export const PCI_COMMAND_BUS_MASTER = 1 << 2;
export const PCI_COMMAND_INTX_DISABLE = 1 << 10;

export interface PciFunction {
  /** Where its configuration space is mapped. */
  readonly config_addr: VirtAddr;
}

export function pci_read8(device: PciFunction, register: number): number {
  return read8(offset(device.config_addr, register));
}

export function pci_read16(device: PciFunction, register: number): number {
  return read16(offset(device.config_addr, register));
}

export function pci_read32(device: PciFunction, register: number): number {
  return read32(offset(device.config_addr, register));
}

export function pci_write16(device: PciFunction, register: number, value: number): void {
  write16(offset(device.config_addr, register), value);
}

export function pci_write32(device: PciFunction, register: number, value: number): void {
  write32(offset(device.config_addr, register), value >>> 0);
}
