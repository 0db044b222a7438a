/**
 * C's format strings: `%[flags][width][.precision][length]conversion`.
 *
 * Flags are `-+ #0`, a width or precision may be `*`, and the conversions are `d i u o x X p c s f`
 * and `%`. A JavaScript number knows its own size, so the length (`hh h l ll z`) matters only when
 * a negative value is shown unsigned: `%x` of -1 is ffffffff, and `%lx` of a kernel address has all
 * 64 bits.
 */

export type FormatArgument = number | bigint | string | boolean | null | undefined;

interface Field {
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
}

const DIRECTIVE = /%([-+ #0]*)(\*|\d+)?(?:\.(\*|\d*))?(hh|h|ll|l|z)?([diuoxXpcsf%])/g;
const LENGTH_BITS: Readonly<Record<string, number>> = { hh: 8, h: 16, l: 64, ll: 64, z: 64 };
const INT_MIN = -(2n ** 31n);
const POINTER_DIGITS = 16;
const DEFAULT_FRACTION_DIGITS = 6;
const MAX_FRACTION_DIGITS = 100;

export function sprintk(format: string, ...args: FormatArgument[]): string {
  return vsprintf(format, args);
}

export function vsprintf(format: string, args: readonly FormatArgument[]): string {
  let used = 0;
  const count = (text: string): number => Number(text === '*' ? args[used++] : text) || 0;

  return format.replace(
    DIRECTIVE,
    (
      _directive: string,
      flags: string,
      width_text: string | undefined,
      precision_text: string | undefined,
      length: string | undefined,
      conversion: string,
    ) => {
      if (conversion === '%') return '%';
      const width = count(width_text ?? '');
      const precision = precision_text === undefined ? -1 : count(precision_text);
      const field: Field = {
        flags: width < 0 ? `${flags}-` : flags,
        width: Math.abs(width),
        precision: precision < 0 ? undefined : precision,
      };
      return convert(field, length, conversion, args[used++]);
    },
  );
}

function convert(
  field: Field,
  length: string | undefined,
  conversion: string,
  value: FormatArgument,
): string {
  switch (conversion) {
    case 's':
      return pad(field, '', [...String(value ?? '(null)')].slice(0, field.precision).join(''));
    case 'c':
      return pad(field, '', typeof value === 'string' ? value : String.fromCharCode(Number(value)));
    case 'f': {
      const real = Number(value);
      const places = field.precision ?? DEFAULT_FRACTION_DIGITS;
      const digits = Math.abs(real).toFixed(Math.min(places, MAX_FRACTION_DIGITS));
      return pad(field, sign(field, real < 0), digits, field.flags.includes('0'));
    }
    case 'p':
      return pad(field, '0x', unsigned(value, 'l').toString(16).padStart(POINTER_DIGITS, '0'));
    case 'd':
    case 'i': {
      const whole = integer(value);
      return pad_digits(field, sign(field, whole < 0n), (whole < 0n ? -whole : whole).toString());
    }
    case 'u':
      return pad_digits(field, '', unsigned(value, length).toString());
    case 'o':
      return pad_digits(field, '', unsigned(value, length).toString(8), field.flags.includes('#'));
    default: {
      const digits = unsigned(value, length).toString(16);
      const text = pad_digits(
        field,
        field.flags.includes('#') && digits !== '0' ? '0x' : '',
        digits,
      );
      return conversion === 'X' ? text.toUpperCase() : text;
    }
  }
}

/** A wrong argument prints as 0: a message about one bug must not raise another. */
function integer(value: FormatArgument): bigint {
  if (typeof value === 'bigint') return value;
  const real = Number(value);
  return Number.isFinite(real) ? BigInt(Math.trunc(real)) : 0n;
}

function unsigned(value: FormatArgument, length: string | undefined): bigint {
  const whole = integer(value);
  if (length !== undefined) return BigInt.asUintN(LENGTH_BITS[length], whole);
  return whole >= 0n ? whole : BigInt.asUintN(whole >= INT_MIN ? 32 : 64, whole);
}

function sign(field: Field, negative: boolean): string {
  if (negative) return '-';
  if (field.flags.includes('+')) return '+';
  return field.flags.includes(' ') ? ' ' : '';
}

function pad_digits(field: Field, prefix: string, digits: string, leading_zero = false): string {
  // The precision is the least number of digits, so zero with a precision of 0 has none.
  let text = (digits === '0' ? '' : digits).padStart(field.precision ?? 1, '0');
  if (leading_zero && !text.startsWith('0')) text = `0${text}`;
  return pad(field, prefix, text, field.flags.includes('0') && field.precision === undefined);
}

function pad(field: Field, prefix: string, text: string, with_zeros = false): string {
  if (field.flags.includes('-')) return (prefix + text).padEnd(field.width);
  if (with_zeros) return prefix + text.padStart(field.width - prefix.length, '0');
  return (prefix + text).padStart(field.width);
}
