/** The DSDT's AML (ACPI 6, chapter 20): how to power off, the PCI root, and the legacy devices. */
import { I8042_COMMAND_PORT, I8042_DATA_PORT } from '../devices/input/i8042';
import { SLEEP_TYPE_S5 } from '../devices/power';
import { RTC_PORT } from '../devices/time/rtc';
import { COM1_PORT } from '../devices/uart';
import { slotGsi } from '../pci/bus';
import { text, u16, u32 } from './writer';

type Aml = number[];

const NAME_OP = 0x08;
const BYTE_PREFIX = 0x0a;
const DWORD_PREFIX = 0x0c;
const SCOPE_OP = 0x10;
const BUFFER_OP = 0x11;
const PACKAGE_OP = 0x12;
const DEVICE_OP = [0x5b, 0x82];
const IRQ_DESCRIPTOR = 0x22;
const IO_DESCRIPTOR = 0x47;
const END_TAG = [0x79, 0x00];

/** Puts a PkgLength, which counts itself, before `body`. Two bytes hold up to 4095. */
function sized(body: Aml): Aml {
  if (body.length < 0x3f) return [body.length + 1, ...body];
  const length = body.length + 2;
  return [0x40 | (length & 0xf), length >> 4, ...body];
}

function integer(value: number): Aml {
  return value <= 0xff ? [BYTE_PREFIX, value] : [DWORD_PREFIX, ...u32(value)];
}

function name(segment: string, value: Aml): Aml {
  return [NAME_OP, ...text(segment), ...value];
}

function pack(elements: Aml[]): Aml {
  return [PACKAGE_OP, ...sized([elements.length, ...elements.flat()])];
}

/** The compressed form of `PNP` and four hexadecimal digits. */
function pnpId(product: number): Aml {
  return [DWORD_PREFIX, 0x41, 0xd0, product >> 8, product & 0xff];
}

function device(segment: string, product: number, ...contents: Aml[]): Aml {
  const body = [...text(segment), ...name('_HID', pnpId(product)), ...contents.flat()];
  return [...DEVICE_OP, ...sized(body)];
}

function resources(irq: number, ...ports: [base: number, count: number][]): Aml {
  const bytes = [
    ...ports.flatMap(([base, count]) => [IO_DESCRIPTOR, 1, ...u16(base), ...u16(base), 1, count]),
    ...[IRQ_DESCRIPTOR, ...u16(1 << irq)],
    ...END_TAG,
  ];
  return name('_CRS', [BUFFER_OP, ...sized([...integer(bytes.length), ...bytes])]);
}

/** `slots` are the PCI slots that use INTA. */
export function buildAml(slots: readonly number[]): Aml {
  const routes = slots.map((slot) =>
    pack([(slot << 16) | 0xffff, 0, 0, slotGsi(slot)].map(integer)),
  );
  const devices = [
    device('PCI0', 0x0a08, name('_CID', pnpId(0x0a03)), name('_PRT', pack(routes))),
    device('KBD_', 0x0303, resources(1, [I8042_DATA_PORT, 1], [I8042_COMMAND_PORT, 1])),
    device('MOU_', 0x0f13, resources(12)),
    device('COM1', 0x0501, resources(4, [COM1_PORT, 8])),
    device('RTC_', 0x0b00, resources(8, [RTC_PORT, 2])),
  ];
  return [
    ...name('_S5_', pack([SLEEP_TYPE_S5, SLEEP_TYPE_S5, 0, 0].map(integer))),
    SCOPE_OP,
    ...sized([...text('\\_SB_'), ...devices.flat()]),
  ];
}
