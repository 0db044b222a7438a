const DUMP_WIDTH = 16;

export function hex(value: number, digits = 2): string {
  return value.toString(16).toUpperCase().padStart(digits, '0');
}

export function hexBytes(bytes: readonly number[]): string {
  return bytes.map((byte) => hex(byte)).join(' ');
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en-US')} ${noun}${amount === 1 ? '' : 's'}`;
}

/** Offsets, bytes and characters. As in `hexdump`, a `*` stands for rows like the one before. */
export function hexDump(bytes: readonly number[]): string {
  const lines: string[] = [];
  let previous = '';
  for (let at = 0; at < bytes.length; at += DUMP_WIDTH) {
    const row = bytes.slice(at, at + DUMP_WIDTH);
    const digits = hexBytes(row);
    const characters = String.fromCharCode(...row).replace(/[^ -~]/g, '.');
    if (digits !== previous || at + DUMP_WIDTH >= bytes.length)
      lines.push(`${hex(at, 4)}  ${digits}  ${characters}`);
    else if (lines.at(-1) !== '*') lines.push('*');
    previous = digits;
  }
  return lines.join('\n');
}
