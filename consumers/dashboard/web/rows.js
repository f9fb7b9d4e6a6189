// A series' row in the fleet's table. The table's classes say which of its cells are shown.

import { html, svg } from "page/dom.js";
import { dayOfYear, formatPercent, timeOfDay, wallDate } from "page/format.js";
import { chanceTone, figureOf, formatChance, nearestLimit } from "./outlook.js";
import { reachOf, shortTime, totalScale } from "./outlook.js";
import { formatInterval, formatRatio, inWords, numberCell, ratioTone } from "./pieces.js";
import { statusPills, twoLines, withUnit } from "./pieces.js";
import { linkTo } from "./place.js";
import { readStamp, zoneFor } from "./zones.js";

const GAUGE_END = 1.25;

export function seriesLink(name) {
  return html("td", { class: "name" }, html("a", { href: linkTo({ series: name }) }, name));
}

export function fleetRow(row, zoneChoice) {
  const stamp = readStamp(row.issued);
  const zone = zoneFor([stamp], zoneChoice);
  const date = wallDate(stamp.time, zone.clock);
  const [peak, gauge, chance, total] = row.summary ? outlookCells(row, zoneChoice) : [];
  const tone = row.summary && chanceTone(row.summary);
  return html(
    "tr",
    { class: row.status === "stale" && "old" },
    seriesLink(row.series),
    html("td", { class: "status" }, statusPills(row)),
    html("td", { class: "wide" }, sparkline(row.trend)),
    numberCell(withUnit(row.value, row.unit), row.past_limit && "bad"),
    numberCell(twoLines(withUnit(row.forecast, row.unit), formatInterval(row)), "next"),
    numberCell(peak, "summary"),
    numberCell(gauge, "limit", "wide"),
    numberCell(chance, "limit", tone, tone && "strong"),
    numberCell(total, "summary", "total"),
    numberCell(formatRatio(row.error_ratio), "error", ratioTone(row.error_ratio)),
    numberCell(formatPercent(row.coverage), "wide", "coverage"),
    numberCell(twoLines(`${dayOfYear(date)} ${timeOfDay(date)}`, zone.tag), "widest", "faint"),
  );
}

function outlookCells(row, zoneChoice) {
  const { summary, unit } = row;
  const [side, scale] = [nearestLimit(summary), totalScale(row)];
  const total = figureOf(summary, "total", scale.factor);
  const when = (stamp) => shortTime(stamp, row, zoneChoice);
  return [
    withInterval(figureOf(summary, "peak"), unit, when(summary.peak_time)),
    side && limitGauge(side, unit, chanceTone(summary)),
    side && twoLines(formatChance(summary.chance), when(summary.limit_time)),
    withInterval(total, scale.unit, `${scale.unit ? "in" : "sum of"} ${reachOf(row)}`),
  ];
}

function withInterval(figure, unit, remark) {
  const lines = twoLines(withUnit(figure.value, unit), remark);
  return html("div", { title: formatInterval(figure) }, lines);
}

// The coming extreme and the far end of its interval, as bars, with a mark at the limit.
function limitGauge({ sign, limit, value, lower, upper, share }, unit, tone) {
  if (share == null) return twoLines(withUnit(value, unit), `limit ${inWords(limit, unit)}`);
  const width = (part) => Math.max(0, Math.min(part, GAUGE_END)).toFixed(3);
  const bar = (part, name) => svg("rect", { width: width(part), y: 0.2, height: 0.6, class: name });
  const gauge = svg(
    "svg",
    { class: `gauge ${tone ?? ""}`, viewBox: `0 0 ${GAUGE_END} 1`, preserveAspectRatio: "none" },
    bar(GAUGE_END, "track"),
    bar((sign > 0 ? upper : lower) / limit, "reach"),
    bar(share),
    svg("path", { d: "M1,0V1" }),
  );
  return twoLines(gauge, `${formatPercent(Math.max(share, 0))} of ${inWords(limit, unit)}`);
}

function sparkline(trend) {
  const values = trend.filter((value) => value != null).map((value) => value / 2);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const height = (value) => (high > low ? (20 * ((high - value) / (high - low))).toFixed(1) : 10);
  const d = values.map((value, i) => `${i ? "L" : "M"}${i},${height(value)}`).join("");
  const frame = { viewBox: "0 0 47 20", preserveAspectRatio: "none", "aria-hidden": "true" };
  return svg("svg", frame, svg("path", { d }));
}
