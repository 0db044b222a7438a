/**
 * Finding ACPI tables (ACPI 6.5, section 5.2).
 *
 *     RSDP ─► XSDT (or RSDT) ─► "APIC" processors and interrupt controllers
 *                               "HPET" the timer
 *                               "MCFG" PCI configuration space
 *                               "FACP" power management ─► "DSDT"
 *
 * Every table starts with the same 36-byte header, and its bytes add up to zero.
 */
import { read32, read_bytes, type PhysAddr } from '@dragonos/hal';
import { panic } from '../../debug/panic';
import { kwarn } from '../../lib/printk';
import { offset, phys, phys_2_virt } from '../../mm/address';
import { multiboot2_rsdp } from '../multiboot2';

export const ACPI_HEADER_SIZE = 36;
const HEADER_LENGTH = 4;

const RSDP_REVISION = 15;
const RSDP_RSDT_ADDRESS = 16;
const RSDP_XSDT_ADDRESS = 24;

/** Where a Generic Address Structure keeps its address. */
const GAS_ADDRESS = 4;

/** Copies of the tables, by signature. Offsets in them count from the header, as ACPI's do. */
const tables = new Map<string, DataView>();

/** Needs the kernel's mapping of RAM. */
export function acpi_init(): void {
  const rsdp = multiboot2_rsdp();
  if (!rsdp) panic('acpi: the boot loader passed no RSDP');

  // The XSDT of ACPI 2.0 is the RSDT with 64-bit pointers.
  const extended = rsdp.getUint8(RSDP_REVISION) >= 2;
  const pointer_at = (table: DataView, at: number): PhysAddr =>
    phys(extended ? table.getBigUint64(at, true) : table.getUint32(at, true));

  const root = acpi_load_table(pointer_at(rsdp, extended ? RSDP_XSDT_ADDRESS : RSDP_RSDT_ADDRESS));
  if (!root) panic('acpi: the root table is damaged');
  for (let at = ACPI_HEADER_SIZE; at < root.byteLength; at += extended ? 8 : 4) {
    acpi_load_table(pointer_at(root, at));
  }
}

export function acpi_find_table(signature: string): DataView | undefined {
  return tables.get(signature);
}

/** Copies in the table at `table_addr`, unless its checksum is wrong. */
export function acpi_load_table(table_addr: PhysAddr): DataView | undefined {
  const bytes = new Uint8Array(read32(phys_2_virt(offset(table_addr, HEADER_LENGTH))));
  read_bytes(phys_2_virt(table_addr), bytes);
  const signature = String.fromCharCode(...bytes.subarray(0, 4));
  if (bytes.reduce((sum, byte) => sum + byte, 0) % 256 !== 0) {
    kwarn('acpi: ignoring table %s, whose checksum is wrong', signature);
    return undefined;
  }
  const table = new DataView(bytes.buffer);
  tables.set(signature, table);
  return table;
}

/** The port or memory address in the Generic Address Structure at offset `at`. */
export function acpi_generic_address(table: DataView, at: number): number {
  return Number(table.getBigUint64(at + GAS_ADDRESS, true));
}
