// Numbers and times, for reading. A clock is a function from an instant to its offset, both in ms.

export const ABSENT = "–";
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
export const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

export function formatNumber(value) {
  if (value == null) return ABSENT;
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return size >= 1000 ? WHOLE.format(value) : String(Number(value.toPrecision(4)));
}

export function formatPercent(share) {
  return share == null ? ABSENT : `${formatNumber(Math.round(100 * share))}%`;
}

export function formatDuration(ms) {
  if (ms < MINUTE) return `${Number((ms / SECOND).toFixed(ms < SECOND ? 3 : 0))} s`;
  if (ms < HOUR) return `${Math.round(ms / MINUTE)} min`;
  if (ms < 2 * DAY) return `${Number((ms / HOUR).toFixed(1))} h`;
  return `${Math.round(ms / DAY)} days`;
}

// A date whose UTC fields show the clock's reading.
export function wallDate(time, clock) {
  return new Date(time + clock(time));
}

export function timeOfDay(date) {
  return date.toISOString().slice(-13, date.getUTCSeconds() ? -5 : -8);
}

export function dayOfYear(date) {
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

export function formatTime(time, clock) {
  const date = wallDate(time, clock);
  const day = `${WEEKDAYS[date.getUTCDay()]} ${dayOfYear(date)} ${date.getUTCFullYear()}`;
  return `${day}, ${timeOfDay(date)}`;
}

export function formatOffset(ms) {
  if (ms === 0) return "UTC";
  return `UTC${ms < 0 ? "−" : "+"}${timeOfDay(new Date(Math.abs(ms))).replace(/^0|:00$/g, "")}`;
}

// `changes` lists each instant at which the offset changes, with the new offset in seconds.
export function clockOf(changes) {
  return (time) => SECOND * ((changes.findLast(([from]) => from <= time) ?? changes[0])?.[1] ?? 0);
}
