// Round places along an axis, each as [position, label].

import { DAY, HOUR, MINUTE, MONTHS, SECOND, WEEKDAYS } from "./format.js";
import { dayOfYear, timeOfDay, wallDate } from "./format.js";

const MONTH = 30.44 * DAY;
const TIME_STEPS = [
  ...[1, 2, 5, 15, 30].map((n) => n * SECOND),
  ...[1, 2, 5, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7, 14].map((n) => n * DAY),
];
const FIRST_MONDAY = 4 * DAY;

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((n) => n * power >= least) ?? 10);
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count > 0 ? Math.min(count, 100) : 0 }, (_, i) => (first + i) * step);
}

export function numberTicks(low, high, most, { percent = false, whole = false } = {}) {
  const step = Math.max(roundStep((high - low) / most), whole ? 1 : 0);
  const scale = percent ? 100 : 1;
  const size = Math.max(-low, high) * scale;
  const digits = Math.ceil(Math.log10(size / (step * scale))) + 1;
  const format = new Intl.NumberFormat("en", {
    notation: size >= 1e15 || size < 1e-4 ? "scientific" : size >= 1e6 ? "compact" : "standard",
    maximumSignificantDigits: Math.min(Math.max(digits || 1, 1), 15),
  });
  const unit = percent ? "%" : "";
  return multiples(low, high, step).map((at) => [at, format.format(at * scale || 0) + unit]);
}

export function categoryTicks(names, width) {
  const longest = Math.max(...names.map((name) => name.length));
  const every = Math.ceil((names.length * (7 * longest + 6)) / width);
  return names.map((name, index) => [index, name]).filter(([index]) => index % every === 0);
}

export function timeTicks(low, high, most, clock) {
  const least = (high - low) / most;
  const step = TIME_STEPS.find((candidate) => candidate >= least);
  const [from, to] = [low + clock(low), high + clock(high)];
  const walls = step
    ? multiples(from - FIRST_MONDAY, to - FIRST_MONDAY, step).map((wall) => wall + FIRST_MONDAY)
    : monthStarts(from, to, least / MONTH);
  return walls
    .map((wall) => wall - clock(wall - clock(wall)))
    .filter((at) => at >= low && at <= high)
    .map((at) => [at, tickLabel(wallDate(at, clock), step)]);
}

function monthStarts(from, to, least) {
  const step = [1, 2, 3, 6, 12].find((n) => n >= least) ?? 12 * roundStep(least / 12);
  const month = (wall) => 12 * new Date(wall).getUTCFullYear() + new Date(wall).getUTCMonth();
  return multiples(month(from), month(to), step).map((n) => Date.UTC(Math.floor(n / 12), n % 12));
}

function tickLabel(date, step) {
  if (!step) return `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
  if (date.getTime() % DAY) return timeOfDay(date);
  return step < 7 * DAY ? `${WEEKDAYS[date.getUTCDay()]} ${dayOfYear(date)}` : dayOfYear(date);
}
