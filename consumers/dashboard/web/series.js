// One series' view: its figures, and its charts, which zoom together.

import { Chart } from "page/chart.js";
import { byId, html, patch } from "page/dom.js";
import { DAY, SECOND, formatDuration, formatNumber, formatPercent } from "page/format.js";
import { formatTime } from "page/format.js";
import { ZoomBar } from "page/zoom.js";
import { flagMeaning } from "./flags.js";
import { SeriesHistory, extended } from "./history.js";
import { seriesNotices } from "./notices.js";
import { limitWarning, outlookTiles, reachOf } from "./outlook.js";
import { inWords, statusPills } from "./pieces.js";
import { amendPlace, currentPlace, linkTo } from "./place.js";
import { accuracyTiles, modelTable, periodTable } from "./review.js";
import { readStamp, zoneFor } from "./zones.js";

export class SeriesView {
  #charts = {};
  #zoomBar;
  #series = null;
  #points = null;
  #full;

  constructor() {
    const zoom = (view) => this.#zoom(view);
    for (const name of ["forecast", "earlier", "error", "member", "weight"]) {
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
    else this.#showStatus();
  }

  // What may change while the series is silent.
  #showStatus() {
    const [series, { zone }] = [this.#series, currentPlace()];
    const notices = [limitWarning(series, zone), ...seriesNotices(series)];
    const { clock } = zoneFor([readStamp(series.issued)], zone);
    patch(byId("series-status"), statusPills(series));
    patch(byId("series-notices"), notices.filter(Boolean));
    byId("series-note").textContent = seriesNote(series, clock);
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
    const past = new SeriesHistory(this.#points, series);
    const ahead = series.ahead.map((point) => readStamp(point.timestamp));
    const zone = zoneFor([...past.stamps, ...ahead], place.zone);
    const now = past.x.at(-1);
    this.#full = [past.x[0], Math.max(ahead.at(-1)?.time ?? 0, now + step)];
    // Where messages are far apart, the usual view still holds a score of them.
    const stride = Math.max(step, (series.pace_seconds * SECOND) / 8);
    const view = chosenView(place, this.#full, now, stride);
    const untilNow = view[0] < now ? [view[0], Math.min(view[1], now)] : view;
    const show = (name, layers, more) =>
      this.#charts[name].show({
        x: { time: true, clock: zone.clock },
        y: { label: series.unit },
        height: 210,
        view: untilNow,
        layers,
        ...more,
      });
    const mixed = Object.keys(series.members).length > 0;
    byId("models").hidden = byId("member-charts").hidden = !mixed;
    show("forecast", past.forecastLayers(view), {
      view,
      height: innerWidth < 720 ? 260 : 320,
    });
    show("error", past.errorLayers(), {
      y: { low: 0, label: series.unit },
      height: mixed ? 250 : 190,
    });
    // Models differ little, so until the reader zooms they are shown closer up.
    const closer = place.from || place.last ? untilNow : [Math.max(now - 36 * step, view[0]), now];
    show("member", past.memberLayers(), { view: closer[0] < closer[1] ? closer : view });
    show("weight", past.weightLayers(), { y: { low: 0, high: 1, percent: true } });
    this.#zoomBar.show(view, this.#full, step);
    byId("zone-note").textContent =
      `Times are in ${zone.name}. Drag to zoom; double-click to go back.`;
    const meaning = (flag) => html("li", {}, html("b", {}, flag), ` ${flagMeaning(flag)}`);
    patch(byId("flag-meanings"), past.flagsWithin(view).map(meaning));
    patch(byId("series-tiles"), outlookTiles(series, zone, place.zone));
    showHindsight(series, past.earlierScore(untilNow), zone);
    show("earlier", past.earlierLayers(), { height: 250 });
    patch(byId("accuracy-tiles"), accuracyTiles(series));
    patch(byId("model-table"), modelTable(series));
    const compared = `the same ${formatNumber(series.compared)} values`;
    byId("model-note").textContent = `All are scored on ${compared}, the latest counting most.`;
    this.#showStatus();
  }
}

function showHindsight(series, score, zone) {
  const lead = series.earlier_seconds * SECOND;
  const periods = series.periods.filter((period) => period.actual_total != null);
  byId("earlier").hidden = !lead;
  byId("periods").hidden = !periods.length;
  byId("hindsight").hidden = !lead && !periods.length;
  byId("earlier-chart").querySelector("figcaption").textContent =
    `Forecast ${lead === DAY ? "a day" : formatDuration(lead)} ago, and what happened`;
  byId("earlier-note").textContent = score
    ? `In this stretch it was off by ${inWords(score.error, series.unit)} on average, and ` +
      `${formatPercent(score.coverage)} of the values fell inside its interval.`
    : "None of these forecasts has come due in this stretch.";
  patch(byId("period-table"), periodTable(series, zone));
  byId("period-note").textContent =
    `Each was forecast as its ${reachOf(series)} began. A gap leaves no actual figures.`;
}

function chosenView(place, [first, end], now, stride) {
  const [from, to] = [Date.parse(place.from), Date.parse(place.to)];
  if (from < to) return [from, to];
  const usual = end - now + (innerWidth < 720 ? 72 : 144) * stride;
  return [Math.max(end - (place.last > 0 ? place.last * SECOND : usual), first), end];
}

function seriesNote({ step_seconds, pace_seconds, silent_seconds, quiet_until, model }, clock) {
  const length = (seconds) => formatDuration(seconds * SECOND);
  return [
    `A value every ${length(step_seconds)}`,
    !quiet_until && pace_seconds > 1.5 * step_seconds && `a forecast every ${length(pace_seconds)}`,
    model,
    `last heard ${silent_seconds < 5 ? "just now" : `${length(silent_seconds)} ago`}`,
    quiet_until && `may be silent until ${formatTime(readStamp(quiet_until).time, clock)}`,
  ]
    .filter(Boolean)
    .join(" · ");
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
