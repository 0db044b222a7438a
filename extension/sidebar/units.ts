const KIB = 1024;
const MIB = 1024 * KIB;

export function hex(value: number): string {
  return `0x${value.toString(16)}`;
}

export function size(bytes: number): string {
  if (bytes < KIB) return `${bytes} B`;
  const [amount, unit] = bytes < MIB ? [bytes / KIB, 'KiB'] : [bytes / MIB, 'MiB'];
  return `${Number(amount.toFixed(1))} ${unit}`;
}

export function milliseconds(nanoseconds: number): string {
  return `${(nanoseconds / 1e6).toFixed(2)} ms`;
}
