// Brings a report to life: draws the charts embedded in it, and sorts its tables on a click.

import { Chart } from "./chart.js";
import { byId, html } from "./dom.js";
import { clockOf } from "./format.js";
import { fullRange } from "./plot.js";
import { offerThemes } from "./theme.js";
import { ZoomBar } from "./zoom.js";

function expanded(x) {
  if (!x?.steps) return x;
  let position = 0;
  return x.steps.flatMap((step, run) =>
    Array.from({ length: x.counts[run] }, () => (position += step)),
  );
}

function drawFigure(figure) {
  const spec = JSON.parse(figure.querySelector("script").textContent);
  for (const layer of spec.layers) layer.x = expanded(layer.x);
  if (spec.x.time) spec.x.clock = clockOf(spec.x.offsets);
  if (!spec.x.zoom) {
    new Chart(figure).show(spec);
    return;
  }
  const full = fullRange(spec.x, spec.layers);
  const step = (full[1] - full[0]) / Math.max(...spec.layers.map((layer) => layer.x?.length ?? 1));
  const zoomTo = (view) => {
    if (view && view[1] - view[0] < step) return;
    chart.show({ ...spec, view });
    bar.show(view ?? full, full, step);
  };
  const bar = new ZoomBar(figure.appendChild(html("div", { class: "segments" })), zoomTo);
  const chart = new Chart(figure, zoomTo);
  zoomTo(spec.view);
}

function sortByColumn(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => {
    if (!heading.classList.contains("number"))
      return sign * collator.compare(a.textContent, b.textContent);
    return !a.dataset.value - !b.dataset.value || sign * (a.dataset.value - b.dataset.value);
  };
  const column = heading.cellIndex;
  body.append(...[...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column])));
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

offerThemes(byId("theme"));
document.querySelectorAll("figure.chart").forEach(drawFigure);
for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.addEventListener("click", () => sortByColumn(heading));
}
for (const link of document.querySelectorAll('a[href^="#"]')) {
  link.addEventListener("click", () => byId(link.hash.slice(1))?.setAttribute("open", ""));
}
