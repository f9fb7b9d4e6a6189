// How a series' forecasts have fared: its past peaks and totals, its accuracy, and its models.

import { html } from "page/dom.js";
import { DAY, SECOND, WEEKDAYS, dayOfYear, formatNumber } from "page/format.js";
import { formatPercent, timeOfDay, wallDate } from "page/format.js";
import { swatch } from "page/tooltip.js";
import { figureOf, totalScale } from "./outlook.js";
import { formatInterval, formatRatio, headRow, numberCell, ratioTone } from "./pieces.js";
import { tile, twoLines, withUnit } from "./pieces.js";
import { readStamp } from "./zones.js";

const MOST_PERIODS = 5;

export function periodTable(series, zone) {
  const scale = totalScale(series);
  const cells = (period, name, factor) => {
    const figure = figureOf(period, name, factor);
    const actual = figureOf(period, `actual_${name}`, factor).value;
    const missed = actual != null && (actual < figure.lower || actual > figure.upper);
    return [
      numberCell(twoLines(formatNumber(figure.value), formatInterval(figure))),
      numberCell(twoLines(formatNumber(actual), missed && "outside"), missed && "warn"),
    ];
  };
  const row = (period) => {
    const date = wallDate(readStamp(period.first).time, zone.clock);
    const day = `${WEEKDAYS[date.getUTCDay()]} ${dayOfYear(date)}`;
    const hour = series.step_seconds * SECOND < DAY && `from ${timeOfDay(date)}`;
    const start = html("td", {}, twoLines(day, hour));
    return html("tr", {}, start, cells(period, "peak", 1), cells(period, "total", scale.factor));
  };
  const titled = (title, unit) => (unit ? `${title}, ${unit}` : title);
  const titles = [titled("Peak", series.unit), "Actual", titled("Total", scale.unit), "Actual"];
  return [
    headRow("Forecast for", titles),
    html("tbody", {}, series.periods.slice(-MOST_PERIODS).reverse().map(row)),
  ];
}

export function accuracyTiles({ error, error_ratio: ratio, coverage, unit }) {
  return [
    tile("Error", withUnit(error, unit), "the recent mean, at the nearest horizon"),
    tile("Error vs naive", formatRatio(ratio), "naive repeats the last value", ratioTone(ratio)),
    tile("Coverage", formatPercent(coverage), "values inside the interval"),
  ];
}

export function modelTable(series) {
  const modelRow = (name, colour, { forecast, error, error_ratio, weight }, attributes = {}) =>
    html(
      "tr",
      attributes,
      html("td", {}, swatch({ kind: "stack", colour }), name),
      forecast == null ? numberCell("asleep", "faint") : numberCell(formatNumber(forecast)),
      numberCell(formatNumber(error)),
      numberCell(formatRatio(error_ratio), ratioTone(error_ratio)),
      numberCell(weight == null ? "" : formatPercent(weight)),
    );
  const members = Object.entries(series.members).map(([name, member], k) =>
    modelRow(name, k % 10, member),
  );
  const mix = { forecast: series.forecast, ...series.mixed };
  return [
    headRow("Model", ["Next", "Error", "vs naive", "Weight"]),
    html("tbody", {}, modelRow("Mixed", "forecast", mix, { class: "total" }), members),
  ];
}
