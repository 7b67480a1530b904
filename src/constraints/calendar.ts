/** The day at midnight UTC, or `undefined` if the calendar has no such day. Months count from 1. */
export function calendarDay(year: number, month: number, day: number): Date | undefined {
  const date = new Date(0)
  date.setUTCFullYear(year, month - 1, day)
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date : undefined
}

/** Stands in for a year that is not known, since it has every day. */
export const LEAP_YEAR = 2000
