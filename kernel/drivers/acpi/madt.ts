/** The Multiple APIC Description Table: which processors exist, and how interrupts are wired. */
import type { PhysAddr } from '@dragonos/hal';
import { panic } from '../../debug/panic';
import { phys } from '../../mm/address';
import { acpi_find_table } from './acpi';

const MADT_LOCAL_APIC_ADDRESS = 36;
const MADT_ENTRIES = 44;

const ENTRY_LOCAL_APIC = 0;
const ENTRY_IO_APIC = 1;
const ENTRY_SOURCE_OVERRIDE = 2;

const LOCAL_APIC_ENABLED = 1 << 0;

export interface MadtIoApic {
  readonly addr: PhysAddr;
  /** The global system interrupt of its first pin. */
  readonly gsi_base: number;
}

/** An ISA interrupt that is not on the pin of its own number, or not edge-triggered and active high. */
export interface MadtOverride {
  readonly irq: number;
  readonly gsi: number;
  /** Bits 0-1: polarity (3 is active low). Bits 2-3: trigger mode (3 is level). */
  readonly flags: number;
}

export interface Madt {
  readonly local_apic_addr: PhysAddr;
  /** One for each usable processor, the boot processor first. */
  readonly apic_ids: number[];
  readonly io_apics: MadtIoApic[];
  readonly overrides: MadtOverride[];
}

export function acpi_madt(): Madt {
  const table = acpi_find_table('APIC');
  if (!table) panic('acpi: there is no MADT');
  const madt: Madt = {
    local_apic_addr: phys(table.getUint32(MADT_LOCAL_APIC_ADDRESS, true)),
    apic_ids: [],
    io_apics: [],
    overrides: [],
  };

  // Each entry starts with its type and its length.
  for (let at = MADT_ENTRIES; at < table.byteLength; at += table.getUint8(at + 1)) {
    switch (table.getUint8(at)) {
      case ENTRY_LOCAL_APIC:
        if (table.getUint32(at + 4, true) & LOCAL_APIC_ENABLED) {
          madt.apic_ids.push(table.getUint8(at + 3));
        }
        break;
      case ENTRY_IO_APIC:
        madt.io_apics.push({
          addr: phys(table.getUint32(at + 4, true)),
          gsi_base: table.getUint32(at + 8, true),
        });
        break;
      case ENTRY_SOURCE_OVERRIDE:
        madt.overrides.push({
          irq: table.getUint8(at + 3),
          gsi: table.getUint32(at + 4, true),
          flags: table.getUint16(at + 8, true),
        });
        break;
    }
  }
  return madt;
}
