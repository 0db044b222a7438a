/**
 * The PCI bus: finding devices, and the address ranges that they answer to.
 *
 * A driver calls `pci_find`, `pci_enable_device` and `pci_map_bar`, then `pci_request_irq`.
 * The board has no bridges, so only bus 0 is searched.
 */
import type { VirtAddr } from '@dragonos/hal';
import { panic } from '../../debug/panic';
import { EINVAL, is_err, type Errno } from '../../lib/errno';
import { sprintk } from '../../lib/vsprintf';
import { offset, phys } from '../../mm/address';
import { ioremap } from '../../mm/mmio';
import { acpi_find_table } from '../acpi/acpi';
import {
  PCI_BAR0,
  PCI_CLASS,
  PCI_COMMAND,
  PCI_COMMAND_BUS_MASTER,
  PCI_COMMAND_IO,
  PCI_COMMAND_MEMORY,
  PCI_DEVICE_ID,
  PCI_HEADER_TYPE,
  PCI_PROG_IF,
  PCI_SUBCLASS,
  PCI_VENDOR_ID,
  pci_read16,
  pci_read32,
  pci_read8,
  pci_write16,
  pci_write32,
  type PciFunction,
} from './config';

const MCFG_BASE_ADDRESS = 44;
const SLOTS = 32;
const FUNCTIONS = 8;
const CONFIG_SIZE = 0x1000;

/** What an empty slot reads as. */
const NO_VENDOR = 0xffff;
const HEADER_MULTIFUNCTION = 1 << 7;

const BAR_IO = 1 << 0;
const BAR_64_BIT = 1 << 2;
const BAR_IO_FLAGS = 0x3;
const BAR_MEMORY_FLAGS = 0xf;

/** What a driver can recognise its device by. */
export interface PciId {
  readonly vendor_id: number;
  readonly device_id: number;
  readonly class_code: number;
  readonly subclass: number;
  readonly prog_if: number;
}

export interface PciDevice extends PciFunction, PciId {
  /** Bus, slot and function, such as `00:1f.2`. */
  readonly name: string;
}

/** A base address register: a range of ports or of physical addresses. */
export interface PciBar {
  readonly space: 'io' | 'memory';
  readonly base: number;
  /** 0 if the device does not use this register. */
  readonly size: number;
}

const devices: PciDevice[] = [];

export function pci_init(): void {
  const mcfg = acpi_find_table('MCFG');
  if (!mcfg) panic('pci: there is no MCFG table');
  const bus_phys = phys(mcfg.getBigUint64(MCFG_BASE_ADDRESS, true));
  const bus_addr = ioremap(bus_phys, SLOTS * FUNCTIONS * CONFIG_SIZE);
  if (is_err(bus_addr)) panic('pci: cannot map configuration space');

  for (let slot = 0; slot < SLOTS; slot++) {
    const first = probe(bus_addr, slot, 0);
    if (!first || !(pci_read8(first, PCI_HEADER_TYPE) & HEADER_MULTIFUNCTION)) continue;
    for (let func = 1; func < FUNCTIONS; func++) probe(bus_addr, slot, func);
  }
}

/** The devices that match every field given, as in `pci_find({ class_code: 1, subclass: 6 })`. */
export function pci_find(id: Partial<PciId>): PciDevice[] {
  const fields = Object.keys(id) as (keyof PciId)[];
  return devices.filter((device) => fields.every((field) => device[field] === id[field]));
}

/** Lets the device answer at its BARs and start DMA. An MSI is a DMA write too. */
export function pci_enable_device(device: PciDevice): void {
  const enable = PCI_COMMAND_IO | PCI_COMMAND_MEMORY | PCI_COMMAND_BUS_MASTER;
  pci_write16(device, PCI_COMMAND, pci_read16(device, PCI_COMMAND) | enable);
}

/** Where the firmware put BAR `index`, and its size, which must be under 4 GiB. */
export function pci_read_bar(device: PciDevice, index: number): PciBar {
  const register = PCI_BAR0 + 4 * index;
  const value = pci_read32(device, register);

  // Only address bits above the size can be set. The device must not decode the all-ones address.
  const command = pci_read16(device, PCI_COMMAND);
  pci_write16(device, PCI_COMMAND, command & ~(PCI_COMMAND_IO | PCI_COMMAND_MEMORY));
  pci_write32(device, register, 0xffff_ffff);
  const writable = pci_read32(device, register);
  pci_write32(device, register, value);
  pci_write16(device, PCI_COMMAND, command);

  const space = value & BAR_IO ? 'io' : 'memory';
  const address_bits = ~(space === 'io' ? BAR_IO_FLAGS : BAR_MEMORY_FLAGS);
  const high = space === 'memory' && value & BAR_64_BIT ? pci_read32(device, register + 4) : 0;
  const mask = writable & address_bits;
  const lowest_bit = (mask & -mask) >>> 0;
  return { space, base: high * 2 ** 32 + ((value & address_bits) >>> 0), size: lowest_bit };
}

/** Maps the registers behind a memory BAR. */
export function pci_map_bar(device: PciDevice, index: number): VirtAddr | Errno {
  const bar = pci_read_bar(device, index);
  if (bar.space !== 'memory' || bar.size === 0) return EINVAL;
  return ioremap(phys(bar.base), bar.size);
}

function probe(bus_addr: VirtAddr, slot: number, func: number): PciDevice | undefined {
  const config = { config_addr: offset(bus_addr, (slot * FUNCTIONS + func) * CONFIG_SIZE) };
  const vendor_id = pci_read16(config, PCI_VENDOR_ID);
  if (vendor_id === NO_VENDOR) return undefined;
  const device: PciDevice = {
    ...config,
    name: sprintk('00:%02x.%d', slot, func),
    vendor_id,
    device_id: pci_read16(config, PCI_DEVICE_ID),
    class_code: pci_read8(config, PCI_CLASS),
    subclass: pci_read8(config, PCI_SUBCLASS),
    prog_if: pci_read8(config, PCI_PROG_IF),
  };
  devices.push(device);
  return device;
}
