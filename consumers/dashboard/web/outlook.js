// What a series' summary tells an operator: the peak, the total, and how near the limit is.

import { html } from "page/dom.js";
import { ABSENT, DAY, SECOND, WEEKDAYS, dayOfYear, formatDuration } from "page/format.js";
import { formatPercent, formatTime, timeOfDay, wallDate } from "page/format.js";
import { formatInterval, inWords, tile, withUnit } from "./pieces.js";
import { readStamp, zoneFor } from "./zones.js";

const POWER_UNIT = /^[kmg]?(w|va|var)$/i;
const ENERGY_UNIT = /^[kmg]?((w|va|var)h|j)$/i;
const NOTABLE_CHANCE = 0.1;

// A sum of kW is no energy until it is multiplied by the step. Other sums have no unit of ours.
export function totalScale({ unit, step_seconds }) {
  if (POWER_UNIT.test(unit)) return { factor: step_seconds / 3600, unit: `${unit}h` };
  return { factor: 1, unit: ENERGY_UNIT.test(unit) ? unit : null };
}

// One of a summary's figures, with its interval.
export function figureOf(summary, name, factor = 1) {
  const scaled = (key) => (summary[key] == null ? null : factor * summary[key]);
  return { value: scaled(name), lower: scaled(`${name}_lower`), upper: scaled(`${name}_upper`) };
}

// No forecast is certain, so none is rounded to look it.
export function formatChance(chance) {
  if (chance == null) return ABSENT;
  return chance < 0.01 ? "<1%" : chance > 0.99 ? ">99%" : formatPercent(chance);
}

export function chanceTone({ chance, limit_time }) {
  return limit_time ? "bad" : chance >= NOTABLE_CHANCE ? "warn" : null;
}

export function shortTime(text, series, zoneChoice) {
  if (!text) return "";
  const stamp = readStamp(text);
  const date = wallDate(stamp.time, zoneFor([stamp], zoneChoice).clock);
  const near = series.reach_seconds * SECOND < 6 * DAY;
  const day = near ? WEEKDAYS[date.getUTCDay()] : dayOfYear(date);
  return series.step_seconds * SECOND < DAY ? `${day} ${timeOfDay(date)}` : day;
}

export function reachOf(series) {
  return formatDuration(series.reach_seconds * SECOND);
}

// The limit that the coming values press hardest, in widths of their interval, and that extreme.
export function nearestLimit(summary) {
  const sides = [
    { name: "peak", limit: summary.limit, sign: 1 },
    { name: "trough", limit: summary.lower_limit, sign: -1 },
  ]
    .filter(({ limit }) => limit != null)
    .map((side) => ({ ...side, ...figureOf(summary, side.name) }));
  const room = ({ sign, limit, value, lower, upper }) =>
    (sign * (limit - value)) / (upper - lower || 1e-30);
  const side = sides.sort((a, b) => room(a) - room(b))[0];
  // A share means nothing of a limit on the other side of zero, such as a least voltage.
  return side && { ...side, share: side.sign * side.limit > 0 ? side.value / side.limit : null };
}

export function outlookTiles(series, zone, zoneChoice) {
  const { summary, unit } = series;
  const when = formatTime(readStamp(series.issued).time, zone.clock);
  const last = tile("Last value", withUnit(series.value, unit), when, series.past_limit && "bad");
  const next = tile("Next forecast", withUnit(series.forecast, unit), formatInterval(series));
  if (!summary) return [last, next];
  const reach = `next ${reachOf(series)}`;
  const extreme = (label, name) => {
    const figure = figureOf(summary, name);
    const at = `around ${shortTime(summary[`${name}_time`], series, zoneChoice)}`;
    return tile(`${label}, ${reach}`, withUnit(figure.value, unit), [formatInterval(figure), at]);
  };
  const scale = totalScale(series);
  const total = figureOf(summary, "total", scale.factor);
  const steps = Math.round(series.reach_seconds / series.step_seconds);
  const sum = scale.unit ? [] : [`the sum of ${steps} values`];
  return [
    last,
    summary.chance == null ? next : chanceTile(series, zoneChoice),
    extreme("Peak", "peak"),
    (summary.lower_limit != null || summary.trough < 0) && extreme("Lowest", "trough"),
    tile(`Total, ${reach}`, withUnit(total.value, scale.unit), [formatInterval(total), ...sum]),
  ].filter(Boolean);
}

function chanceTile(series, zoneChoice) {
  const { summary, unit } = series;
  const limits = [
    summary.limit != null && `above ${inWords(summary.limit, unit)}`,
    summary.lower_limit != null && `below ${inWords(summary.lower_limit, unit)}`,
  ];
  const from = summary.limit_time && `from ${shortTime(summary.limit_time, series, zoneChoice)}`;
  return tile(
    "Chance of passing the limit",
    formatChance(summary.chance),
    [limits.filter(Boolean).join(" or "), from || `within ${reachOf(series)}`],
    chanceTone(summary),
  );
}

// A sentence on the limit, if it is passed or likely to be.
export function limitWarning(series, zoneChoice) {
  const { summary, unit, value } = series;
  const side = series.status === "risk" && nearestLimit(summary);
  if (!side) return null;
  const named = (upper) =>
    upper
      ? `limit of ${inWords(summary.limit, unit)}`
      : `lower limit of ${inWords(summary.lower_limit, unit)}`;
  const from = shortTime(summary.limit_time, series, zoneChoice);
  const verb = summary.chance >= 0.5 ? "Likely to" : "May";
  const text = series.past_limit
    ? `Past its ${named(value > (summary.limit ?? Infinity))} now, at ${inWords(value, unit)}`
    : `${verb} pass its ${named(side.sign > 0)}, from ${from}`;
  return html("section", { class: "card notice bad" }, html("h2", {}, text));
}
