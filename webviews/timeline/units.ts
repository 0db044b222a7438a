/** Nanoseconds, for people. */
import type { Span } from '../../protocol/timeline';

const UNITS = [
  { name: 's', size: 1e9 },
  { name: 'ms', size: 1e6 },
  { name: 'µs', size: 1e3 },
] as const;

export function formatDuration(ns: number): string {
  const unit = UNITS.find(({ size }) => ns >= size);
  return unit ? `${Number((ns / unit.size).toPrecision(3))} ${unit.name}` : `${Math.round(ns)} ns`;
}

export function formatLength({ start, end, ongoing }: Span): string {
  return ongoing ? 'ongoing' : formatDuration(end - start);
}

/** Seconds since power-on, in groups of three digits, with enough to tell `precision` ns apart. */
export function formatTime(ns: number, precision = 1): string {
  const digits = precision >= 1e6 ? 3 : precision >= 1e3 ? 6 : 9;
  return `${(ns / 1e9).toFixed(digits).replace(/(?<=\.(\d{3})+)(?=\d)/g, '\u202f')} s`;
}
