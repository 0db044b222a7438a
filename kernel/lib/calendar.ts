/** The Gregorian calendar, for the real-time clock and for files' times. */

export const SECONDS_PER_DAY = 86_400;
/** In a year that is not a leap year. */
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

/** Days from 1 January 1970 to a date. Months and days count from 1. */
export function days_since_1970(year: number, month: number, day = 1): number {
  // This year's leap day counts only once February is over.
  const leap_days = leap_years_through(month > 2 ? year : year - 1) - leap_years_through(1969);
  return (year - 1970) * 365 + leap_days + DAYS_BEFORE_MONTH[month - 1] + day - 1;
}

function leap_years_through(year: number): number {
  return Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400);
}
