/** Arithmetic on the BCD words of TIME, DATE and ALA. Values that are no time or date are kept until they tick. */

export const DAY = 86_400;
export const HOUR = 3600;
const PM = 1 << 22;
/** After this many days, the date and the weekday both come round. */
const CYCLE = 36_525 * 7;
/** The longest wait for a day of the month: from 31 March to 31 May, say. */
const LONGEST_GAP = 62;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

function fromBcd(bcd: number): number {
  return (bcd >>> 4) * 10 + (bcd & 15);
}

function toBcd(value: number): number {
  return (Math.floor(value / 10) << 4) | (value % 10);
}

function hourBits(hour: number, twelveHour: boolean): number {
  return twelveHour ? (toBcd(hour % 12 || 12) << 16) | (hour >= 12 ? PM : 0) : toBcd(hour) << 16;
}

export function secondOfDay(time: number, twelveHour: boolean): number {
  const shown = fromBcd((time >>> 16) & 0x3f);
  const hour = twelveHour ? (shown % 12) + (time & PM ? 12 : 0) : shown;
  return (hour * HOUR + fromBcd((time >>> 8) & 0x7f) * 60 + fromBcd(time & 0x7f)) % DAY;
}

export function timeWord(second: number, twelveHour: boolean): number {
  const hour = hourBits(Math.floor(second / HOUR), twelveHour);
  return hour | (toBcd(Math.floor(second / 60) % 60) << 8) | toBcd(second % 60);
}

function nextDay(date: number): number {
  const [year, month, day] = [fromBcd(date >>> 16), fromBcd((date >>> 8) & 0x1f), fromBcd(date & 0x3f)];
  const weekday = ((((date >>> 13) & 7) % 7) + 1) << 13;
  const length = month === 2 && year % 4 === 0 ? 29 : (MONTH_LENGTHS.at(month - 1) ?? 31);
  if (day < length) return (date & 0xff1f00) | weekday | toBcd(day + 1);
  if (month < 12) return (date & 0xff0000) | weekday | (toBcd(month + 1) << 8) | 1;
  return (toBcd((year + 1) % 100) << 16) | weekday | 0x0101;
}

export function addDays(date: number, days: number): number {
  let result = date;
  for (let left = days > CYCLE ? CYCLE + (days % CYCLE) : days; left > 0; left--) result = nextDay(result);
  return result;
}

/** The values below `count` that one byte of ALA lets through: all of them if its top bit masks it. */
function allowed(byte: number, count: number, encode: (value: number) => number): number[] {
  const all = Array.from({ length: count }, (_, value) => value);
  return byte & 0x80 ? all : all.filter((value) => encode(value) === (byte & 0x7f));
}

function dayMatches(alarm: number, date: number): boolean {
  const byte = alarm >>> 24;
  if (byte & 0x80) return true;
  return byte & 0x40 ? (byte & 15) === ((date >>> 13) & 7) : byte === (date & 0x3f);
}

/** The seconds from `second` of `date` to the first that matches ALA, at least `least` on; else Infinity. */
export function secondsToMatch(
  alarm: number,
  date: number,
  second: number,
  twelveHour: boolean,
  least: number,
): number {
  const hours = allowed(
    (alarm >>> 16) & (twelveHour ? 0xff : 0xbf),
    24,
    (h) => hourBits(h, twelveHour) >>> 16,
  );
  const minutes = allowed(alarm >>> 8, 60, toBcd);
  const seconds = allowed(alarm, 60, toBcd);
  if (seconds.length === 0) return Infinity;
  for (let days = 0, day = date; days <= LONGEST_GAP; days++, day = nextDay(day)) {
    if (!dayMatches(alarm, day)) continue;
    for (const hour of hours) {
      for (const minute of minutes) {
        const start = days * DAY + hour * HOUR + minute * 60 - second;
        if (start + 60 <= least) continue;
        const found = seconds.find((value) => start + value >= least);
        if (found !== undefined) return start + found;
      }
    }
  }
  return Infinity;
}
