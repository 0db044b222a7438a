/**
 * FAT packs a date into 16 bits (years since 1980, month, day) and a time into 16 more (hour,
 * minute, seconds halved). It records no time zone; we use UTC.
 */

const SECONDS_PER_DAY = 86_400;
const FIRST_YEAR = 1980;
const LAST_YEAR = 2107;
/** In a year that is not a leap year. */
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

export interface FatTime {
  readonly date: number;
  readonly time: number;
}

function leap_days_through(year: number): number {
  return Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400);
}

/** Days from 1 January 1970 to the first of a month. */
function days_before(year: number, month: number): number {
  const leap_days = leap_days_through(month > 2 ? year : year - 1) - leap_days_through(1969);
  return (year - 1970) * 365 + leap_days + DAYS_BEFORE_MONTH[month - 1];
}

/** Seconds since 1970. A month or day that does not exist becomes the nearest that could. */
export function decode_time({ date, time }: FatTime): number {
  const month = Math.min(Math.max((date >> 5) & 0xf, 1), 12);
  const days = days_before(FIRST_YEAR + (date >> 9), month) + Math.max(date & 0x1f, 1) - 1;
  return (
    days * SECONDS_PER_DAY + (time >> 11) * 3600 + ((time >> 5) & 0x3f) * 60 + (time & 0x1f) * 2
  );
}

/** A moment that FAT cannot express becomes the nearest that it can. */
export function encode_time(seconds: number): FatTime {
  const earliest = days_before(FIRST_YEAR, 1) * SECONDS_PER_DAY;
  const latest = days_before(LAST_YEAR + 1, 1) * SECONDS_PER_DAY - 1;
  const moment = Math.min(Math.max(Math.floor(seconds), earliest), latest);

  const days = Math.floor(moment / SECONDS_PER_DAY);
  let year = 1970 + Math.floor(days / 365);
  while (days_before(year, 1) > days) year--;
  let month = 12;
  while (days_before(year, month) > days) month--;
  const day = days - days_before(year, month) + 1;

  const second = moment % SECONDS_PER_DAY;
  const minute = Math.floor(second / 60);
  return {
    date: ((year - FIRST_YEAR) << 9) | (month << 5) | day,
    time: (Math.floor(minute / 60) << 11) | ((minute % 60) << 5) | ((second % 60) >> 1),
  };
}
