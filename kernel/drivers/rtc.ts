/**
 * The battery-backed clock in the CMOS (Motorola MC146818), which keeps UTC.
 *
 * It is read once, at boot; from then on the kernel counts time itself.
 */
import { inb, outb } from '@dragonos/hal';
import { days_since_1970 } from '../lib/calendar';
import { acpi_find_table } from './acpi/acpi';
import { poll_until } from './registers';

const CMOS_INDEX = 0x70;
const CMOS_DATA = 0x71;

const RTC_SECONDS = 0x00;
const RTC_MINUTES = 0x02;
const RTC_HOURS = 0x04;
const RTC_DAY = 0x07;
const RTC_MONTH = 0x08;
const RTC_YEAR = 0x09;
const RTC_STATUS_A = 0x0a;
const RTC_STATUS_B = 0x0b;

const A_UPDATE_IN_PROGRESS = 1 << 7;
const B_24_HOUR = 1 << 1;
const B_BINARY = 1 << 2;
const HOURS_PM = 1 << 7;

/** The chip has no century. The FADT names the CMOS byte in which the firmware keeps it, or 0. */
const FADT_CENTURY = 108;
const DEFAULT_CENTURY = 20;

const UPDATE_TIMEOUT_US = 10_000;

/** Seconds since the start of 1970. */
export function rtc_read_seconds(): number {
  // The clock may tick between two registers; two equal readings show that it did not.
  let previous: number;
  let seconds = read_once();
  do {
    previous = seconds;
    seconds = read_once();
  } while (seconds !== previous);
  return seconds;
}

function read_once(): number {
  poll_until(() => !(cmos_read(RTC_STATUS_A) & A_UPDATE_IN_PROGRESS), UPDATE_TIMEOUT_US);
  const format = cmos_read(RTC_STATUS_B);
  const decode = (value: number): number =>
    format & B_BINARY ? value : (value >> 4) * 10 + (value & 0xf);
  const field = (register: number): number => decode(cmos_read(register));

  const raw_hours = cmos_read(RTC_HOURS);
  let hours = decode(raw_hours & ~HOURS_PM);
  if (!(format & B_24_HOUR)) hours = (hours % 12) + (raw_hours & HOURS_PM ? 12 : 0);

  const century_register = acpi_find_table('FACP')?.getUint8(FADT_CENTURY);
  const century = century_register ? field(century_register) : DEFAULT_CENTURY;
  const days = days_since_1970(century * 100 + field(RTC_YEAR), field(RTC_MONTH), field(RTC_DAY));
  return ((days * 24 + hours) * 60 + field(RTC_MINUTES)) * 60 + field(RTC_SECONDS);
}

function cmos_read(register: number): number {
  outb(CMOS_INDEX, register);
  return inb(CMOS_DATA);
}
