// What a chart holds under the pointer.

import { html } from "./dom.js";
import { formatNumber, formatPercent, formatTime } from "./format.js";
import { bisect, layerClass } from "./layers.js";

export function swatch(layer) {
  return html("i", { class: `swatch ${layerClass(layer)}` });
}

function nearestIndex(xs, x) {
  const after = Math.min(bisect(xs, x), xs.length - 1);
  return after > 0 && x - xs[after - 1] < xs[after] - x ? after - 1 : after;
}

// The position nearest to `x` that has data, and the tooltip's lines there; null if there is none.
export function readOut(spec, layers, x) {
  // The dots of a scatter are in no order, and have no one value at a position.
  const ordered = layers.filter((layer) => layer.x?.length && layer.kind !== "dots");
  if (!ordered.length) return null;
  const at = ordered
    .map((layer) => layer.x[nearestIndex(layer.x, x)])
    .reduce((best, other) => (Math.abs(other - x) < Math.abs(best - x) ? other : best));
  const format = spec.y.percent ? formatPercent : formatNumber;
  const readings = new Map();
  for (const layer of ordered) {
    const i = nearestIndex(layer.x, at);
    if (layer.x[i] !== at || layer.y[i] == null) continue;
    const upper = layer.kind === "band" ? ` to ${format(layer.top[i])}` : "";
    readings.set(layer.name, [layer, format(layer.y[i]) + upper]);
  }
  for (const layer of layers.filter(({ kind }) => kind === "spans")) {
    if (layer.starts.some((start, i) => start <= at && at <= layer.ends[i])) {
      readings.set(layer.name, [layer, ""]);
    }
  }
  const lines = [...readings.values()].map(([layer, text]) =>
    html("div", {}, swatch(layer), html("span", {}, layer.name), html("b", {}, text)),
  );
  return { at, lines: [html("strong", {}, positionName(spec.x, at)), ...lines] };
}

function positionName(axis, at) {
  if (axis.time) return formatTime(at, axis.clock);
  const value = axis.names?.[at] ?? (axis.percent ? formatPercent(at) : formatNumber(at));
  return axis.label ? `${axis.label}: ${value}` : value;
}
