/**
 * FAT packs a date into 16 bits (years since 1980, month, day) and a time into 16 more (hour,
 * minute, seconds halved). It records no time zone; we use UTC.
 */
import { days_since_1970, SECONDS_PER_DAY } from '../../../lib/calendar';

const FIRST_YEAR = 1980;
const LAST_YEAR = 2107;

export interface FatTime {
  readonly date: number;
  readonly time: number;
}

/** Seconds since 1970. A month or day that does not exist becomes the nearest that could. */
export function decode_time({ date, time }: FatTime): number {
  const month = Math.min(Math.max((date >> 5) & 0xf, 1), 12);
  const days = days_since_1970(FIRST_YEAR + (date >> 9), month, Math.max(date & 0x1f, 1));
  return (
    days * SECONDS_PER_DAY + (time >> 11) * 3600 + ((time >> 5) & 0x3f) * 60 + (time & 0x1f) * 2
  );
}

/** A moment that FAT cannot express becomes the nearest that it can. */
export function encode_time(seconds: number): FatTime {
  const earliest = days_since_1970(FIRST_YEAR, 1) * SECONDS_PER_DAY;
  const latest = days_since_1970(LAST_YEAR + 1, 1) * SECONDS_PER_DAY - 1;
  const moment = Math.min(Math.max(Math.floor(seconds), earliest), latest);

  const days = Math.floor(moment / SECONDS_PER_DAY);
  let year = 1970 + Math.floor(days / 365);
  while (days_since_1970(year, 1) > days) year--;
  let month = 12;
  while (days_since_1970(year, month) > days) month--;
  const day = days - days_since_1970(year, month) + 1;

  const second = moment % SECONDS_PER_DAY;
  const minute = Math.floor(second / 60);
  return {
    date: ((year - FIRST_YEAR) << 9) | (month << 5) | day,
    time: (Math.floor(minute / 60) << 11) | ((minute % 60) << 5) | ((second % 60) >> 1),
  };
}
