// The marks of a chart. A plot gives `x` and `y`, from data to pixels, and its edges in pixels.

import { svg } from "./dom.js";

// The first index whose value is at least `value`.
export function bisect(values, value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Runs without gaps, each a list of [x, lowest, highest] with at most one entry a pixel. Years of
// data thus cost no more to draw than a week, and no peak is lost.
function pixelRuns(xs, lows, highs, plot) {
  const runs = [];
  let run = null;
  const end = Math.min(bisect(xs, plot.to) + 1, xs.length);
  for (let i = Math.max(bisect(xs, plot.from) - 1, 0); i < end; i++) {
    if (lows[i] == null || highs[i] == null) {
      run = null;
      continue;
    }
    if (!run) runs.push((run = []));
    const x = plot.x(xs[i]);
    const last = run.at(-1);
    if (last && Math.floor(last[0]) === Math.floor(x)) {
      last[1] = Math.min(last[1], lows[i]);
      last[2] = Math.max(last[2], highs[i]);
    } else run.push([x, lows[i], highs[i]]);
  }
  return runs;
}

function pixel(x, y) {
  return `${x.toFixed(1)},${y.toFixed(1)}`;
}

function drawLine(layer, plot) {
  const visit = ([x, low, high]) =>
    pixel(x, plot.y(low)) + (high > low ? `L${pixel(x, plot.y(high))}` : "");
  const runs = pixelRuns(layer.x, layer.y, layer.y, plot);
  // The closing "h0" makes a lone point show, as a dot.
  return svg("path", { d: runs.map((run) => `M${run.map(visit).join("L")}h0`).join("") });
}

function drawArea(layer, plot) {
  const outline = (run) => [
    ...run.map(([x, , high]) => pixel(x, plot.y(high))),
    ...run.map(([x, low]) => pixel(x, plot.y(low))).reverse(),
  ];
  const runs = pixelRuns(layer.x, layer.base ?? layer.y, layer.top, plot);
  return svg("path", { d: runs.map((run) => `M${outline(run).join("L")}Z`).join("") });
}

function drawDots(layer, plot) {
  const dot = (x, i) =>
    layer.y[i] != null &&
    plot.from <= x &&
    x <= plot.to &&
    `M${pixel(plot.x(x), plot.y(layer.y[i]))}h0`;
  const shown = layer.x.map(dot).filter(Boolean);
  return svg("path", { d: shown.join(""), class: shown.length > 150 && "crowded" });
}

function drawBars(layer, plot) {
  const room = Math.min(0.8 * (plot.x(plot.spacing) - plot.x(0)), 56 * plot.bars.length);
  const width = room / plot.bars.length;
  const shift = plot.bars.indexOf(layer) * width - room / 2;
  const bar = (x, i) =>
    layer.y[i] == null
      ? ""
      : `M${pixel(plot.x(x) + shift, plot.y(0))}V${plot.y(layer.y[i])}h${width}V${plot.y(0)}Z`;
  return svg("path", { d: layer.x.map(bar).join("") });
}

function drawRule({ atX, atY }, plot) {
  const d =
    atX == null
      ? `M${pixel(plot.left, plot.y(atY))}H${plot.right}`
      : `M${pixel(plot.x(atX), plot.top)}V${plot.bottom}`;
  return svg("path", { d });
}

function drawSpans({ starts, ends }, plot) {
  const box = (start, i) => {
    const width = Math.max(plot.x(ends[i]) - plot.x(start), 2);
    return `M${pixel(plot.x(start), plot.top)}h${width.toFixed(1)}V${plot.bottom}H${plot.x(start)}Z`;
  };
  return svg("path", { d: starts.map(box).join("") });
}

const PAINTERS = {
  line: drawLine,
  band: drawArea,
  stack: drawArea,
  dots: drawDots,
  bars: drawBars,
  rule: drawRule,
  spans: drawSpans,
};

export function layerClass(layer) {
  return `${layer.kind} colour-${layer.colour}${layer.dashed ? " dashed" : ""}`;
}

export function drawLayer(layer, plot) {
  const mark = PAINTERS[layer.kind](layer, plot);
  return svg("g", { class: layerClass(layer), "data-layer": layer.name }, mark);
}

// Gives each stacked layer its `base` and `top`.
export function stacked(layers) {
  let floor = null;
  return layers.map((layer) => {
    if (layer.kind !== "stack") return layer;
    const base = floor ?? layer.y.map(() => 0);
    floor = base.map((height, i) => height + (layer.y[i] ?? 0));
    return { ...layer, base, top: floor };
  });
}
