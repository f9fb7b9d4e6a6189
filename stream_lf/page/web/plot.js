// Where things go in a chart: the ranges of its axes, their ticks, and the map to pixels.

import { svg } from "./dom.js";
import { bisect } from "./layers.js";
import { categoryTicks, numberTicks, timeTicks } from "./ticks.js";

const FAR = 1e6;

function extent(lists, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of lists.flat()) {
    if (value == null) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  if (low > high) return [0, 1];
  const spare = high > low ? margin * high - margin * low : Math.abs(low) / 20 || 1;
  return [low - spare, high + spare];
}

function barSpacing(bars) {
  const gaps = bars.flatMap(({ x }) => x.slice(1).map((value, i) => value - x[i]));
  return gaps.length ? gaps.reduce((a, b) => Math.min(a, b)) : 1;
}

export function fullRange(axis, layers) {
  if (axis.names) return [-0.5, axis.names.length - 0.5];
  const bars = layers.filter((layer) => layer.kind === "bars");
  const half = barSpacing(bars) / 2;
  const edges = bars.flatMap(({ x }) => [x[0] - half, x.at(-1) + half]);
  const margin = !axis.time && layers.some((layer) => layer.kind === "dots") ? 0.02 : 0;
  return extent(
    [...layers.map((layer) => layer.x ?? layer.atX), edges, axis.low, axis.high],
    margin,
  );
}

function valueRange(axis, layers, from, to) {
  const inView = (layer) => {
    if (!layer.x) return [layer.atY];
    const y = [...layer.y];
    for (const i of layer.offScale ?? []) y[i] = null;
    if (layer.kind === "dots") return y.filter((_, i) => layer.x[i] >= from && layer.x[i] <= to);
    const [first, end] = [bisect(layer.x, from), bisect(layer.x, to) + 1];
    return [y, layer.top ?? []].flatMap((values) => values.slice(first, end));
  };
  const fromZero = layers.some((layer) => layer.kind === "bars" || layer.kind === "stack");
  const values = [...layers.map(inView), axis.low, axis.high, fromZero ? 0 : null];
  const [low, high] = extent(values, 0.06);
  const [least, most] = extent(values, 0);
  const floor = axis.low ?? (fromZero ? 0 : -Infinity);
  const ceiling = axis.high ?? Infinity;
  // No margin beyond a stated edge, unless the data crosses it.
  const flat = low === least;
  return [
    flat || least >= floor ? Math.max(low, floor) : low,
    most <= ceiling * 1.001 ? Math.min(high, ceiling) : high,
  ];
}

export function layOut(spec, layers, width, [from, to]) {
  const [low, high] = valueRange(spec.y, layers, from, to);
  const top = spec.y.label ? 22 : 8;
  const bottom = spec.height - (spec.x.label ? 40 : 24);
  const yTicks = numberTicks(low, high, Math.max((bottom - top) / 28, 4), spec.y);
  const left = Math.max(spec.gutter ?? 0, 12 + 7 * Math.max(1, ...yTicks.map(([, t]) => t.length)));
  const right = width - 8;
  const bars = layers.filter((layer) => layer.kind === "bars");
  const near = (pixels) => Math.max(-FAR, Math.min(pixels || 0, FAR));
  return {
    ...{ from, to, left, right, top, bottom, bars, yTicks },
    spacing: barSpacing(bars),
    xTicks: xTicks(spec.x, layers, from, to, right - left),
    x: (value) => left + ((value - from) / (to - from)) * (right - left),
    y: (value) => near(bottom - ((value - low) / (high - low)) * (bottom - top)),
    valueAt: (x) => from + ((x - left) / (right - left)) * (to - from),
  };
}

function xTicks(axis, layers, from, to, width) {
  if (axis.names) return categoryTicks(axis.names, width);
  if (axis.time) return timeTicks(from, to, Math.max(width / 76, 3), axis.clock);
  const whole = layers.every((layer) => layer.x?.every(Number.isInteger) ?? true);
  return numberTicks(from, to, Math.max(width / 60, 3), { ...axis, whole });
}

export function drawAxes(spec, plot) {
  const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);
  const across = plot.yTicks.map(
    ([at]) => `M${plot.left},${Math.round(plot.y(at)) + 0.5}H${plot.right}`,
  );
  const marks = plot.xTicks.map(([at]) => `M${Math.round(plot.x(at)) + 0.5},${plot.bottom}v5`);
  const inside = (x, text) =>
    Math.max(3.6 * text.length, Math.min(x, plot.right + 8 - 4 * text.length));
  return svg(
    "g",
    { class: "axes" },
    svg("path", { class: "grid", d: across.join("") }),
    svg("path", {
      class: "edge",
      d: `M${plot.left},${plot.bottom + 0.5}H${plot.right}${marks.join("")}`,
    }),
    plot.yTicks.map(([at, text]) => label(plot.left - 8, plot.y(at) + 4, "end", text)),
    plot.xTicks.map(([at, text]) =>
      label(inside(plot.x(at), text), plot.bottom + 18, "middle", text),
    ),
    spec.y.label ? label(0, 11, "start", spec.y.label) : null,
    spec.x.label
      ? label((plot.left + plot.right) / 2, spec.height - 4, "middle", spec.x.label)
      : null,
  );
}
