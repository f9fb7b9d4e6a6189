// One series' view: its figures, its charts, which zoom together, and its models.

import { Chart } from "page/chart.js";
import { byId, html, patch } from "page/dom.js";
import { SECOND, formatDuration, formatNumber, formatPercent, formatTime } from "page/format.js";
import { swatch } from "page/tooltip.js";
import { ZoomBar } from "page/zoom.js";
import { SeriesHistory, extended } from "./history.js";
import {
  formatInterval,
  formatRatio,
  headRow,
  numberCell,
  ratioTone,
  statusPills,
  tile,
} from "./pieces.js";
import { amendPlace, currentPlace, linkTo } from "./place.js";
import { readStamp, zoneFor } from "./zones.js";

export class SeriesView {
  #charts = {};
  #zoomBar;
  #series = null;
  #points = null;
  #full;

  constructor() {
    const zoom = (view) => this.#zoom(view);
    for (const name of ["forecast", "error", "member", "weight"]) {
      this.#charts[name] = new Chart(byId(`${name}-chart`), zoom);
    }
    this.#zoomBar = new ZoomBar(byId("zoom"), zoom);
    byId("share").addEventListener("click", ({ target }) => copyLink(target));
  }

  open(name) {
    byId("series-name").textContent = name;
    byId("back").href = linkTo({ series: "", from: "", to: "", last: "" });
    if (this.#series?.series === name) this.#draw();
    else this.#clear("");
  }

  update(series, whole) {
    if (!series) return this.#clear("No forecast for this series has arrived yet.");
    const changed = whole || series.issued !== this.#series.issued;
    this.#points = whole ? series.points : extended(this.#points, series.points);
    this.#series = series;
    byId("series-body").hidden = false;
    if (changed) this.#draw();
    patch(byId("series-status"), statusPills(series));
    byId("series-note").textContent = seriesNote(series);
  }

  #clear(remark) {
    this.#series = null;
    byId("series-body").hidden = true;
    byId("series-status").replaceChildren();
    byId("series-note").textContent = remark;
  }

  // A view that reaches the newest forecast moves on with the stream; any other stays put.
  #zoom(view) {
    const nothing = { from: "", to: "", last: "" };
    if (!view) return amendPlace(nothing);
    const [from, to] = view.map(Math.round);
    if (to - from < this.#series.step_seconds * SECOND) return;
    if (to >= this.#full[1])
      return amendPlace({ ...nothing, last: Math.ceil((to - from) / SECOND) });
    amendPlace({ ...nothing, from: new Date(from).toISOString(), to: new Date(to).toISOString() });
  }

  #draw() {
    const [series, place] = [this.#series, currentPlace()];
    const step = series.step_seconds * SECOND;
    const past = new SeriesHistory(this.#points, step);
    const ahead = series.ahead.map((point) => readStamp(point.timestamp));
    const zone = zoneFor([...past.stamps, ...ahead], place.zone);
    const now = past.x.at(-1);
    this.#full = [past.x[0], Math.max(ahead.at(-1)?.time ?? 0, now + step)];
    const view = chosenView(place, this.#full, now, step);
    const untilNow = view[0] < now ? [view[0], Math.min(view[1], now)] : view;
    const show = (name, layers, more) =>
      this.#charts[name].show({
        x: { time: true, clock: zone.clock },
        y: {},
        height: 210,
        view: untilNow,
        layers,
        ...more,
      });
    const mixed = Object.keys(series.members).length > 0;
    byId("models").hidden = byId("member-charts").hidden = !mixed;
    show("forecast", past.forecastLayers(series.ahead), {
      view,
      height: innerWidth < 720 ? 260 : 320,
    });
    show("error", past.errorLayers(), { y: { low: 0 }, height: mixed ? 250 : 190 });
    // Models differ little, so until the reader zooms they are shown closer up.
    const closer = place.from || place.last ? untilNow : [Math.max(now - 36 * step, view[0]), now];
    show("member", past.memberLayers(), { view: closer[0] < closer[1] ? closer : view });
    show("weight", past.weightLayers(), { y: { low: 0, high: 1, percent: true } });
    this.#zoomBar.show(view, this.#full, step);
    byId("zone-note").textContent =
      `Times are in ${zone.name}. Drag to zoom; double-click to go back.`;
    patch(byId("series-tiles"), seriesTiles(series, zone));
    patch(byId("model-table"), modelTable(series));
  }
}

function chosenView(place, [first, end], now, step) {
  const [from, to] = [Date.parse(place.from), Date.parse(place.to)];
  if (from < to) return [from, to];
  const usual = end - now + (innerWidth < 720 ? 72 : 144) * step;
  return [Math.max(end - (place.last > 0 ? place.last * SECOND : usual), first), end];
}

function seriesNote({ step_seconds, horizon, model, silent_seconds }) {
  const [step, lead, silence] = [step_seconds, horizon * step_seconds, silent_seconds].map(
    (s) => s * SECOND,
  );
  const heard = silence < 5 * SECOND ? "just now" : `${formatDuration(silence)} ago`;
  const scoring = `scored ${formatDuration(lead)} ahead`;
  return [`A value every ${formatDuration(step)}`, scoring, model, `last heard ${heard}`]
    .filter(Boolean)
    .join(" · ");
}

function seriesTiles(series, zone) {
  const when = (stamp) => formatTime(readStamp(stamp).time, zone.clock);
  const { error, error_ratio: ratio } = series;
  return [
    tile("Last value", formatNumber(series.value), when(series.issued)),
    tile("Next forecast", formatNumber(series.forecast), formatInterval(series)),
    tile(
      "Error vs naive",
      formatRatio(ratio),
      `recently off by ${formatNumber(error)}`,
      ratioTone(ratio),
    ),
    tile("Coverage", formatPercent(series.coverage), "inside the interval"),
  ];
}

function modelTable(series) {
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
  return [
    headRow("Model", ["Next", "Error", "vs naive", "Weight"]),
    html("tbody", {}, modelRow("Mixed", "forecast", series, { class: "total" }), members),
  ];
}

async function copyLink(button) {
  try {
    await navigator.clipboard.writeText(location.href);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy link"), 1500);
  } catch {
    prompt("The link to this view:", location.href); // There is no clipboard over plain HTTP.
  }
}
