// The fleet's view: counts by status, the table of series, and the models side by side.

import { byId, html, patch, svg } from "page/dom.js";
import { dayOfYear, formatNumber, formatPercent, timeOfDay, wallDate } from "page/format.js";
import { STATUSES, formatInterval, formatRatio, headRow, numberCell } from "./pieces.js";
import { ratioTone, statusPills, tile, tileParts } from "./pieces.js";
import { amendPlace, currentPlace, linkTo } from "./place.js";
import { readStamp, zoneFor } from "./zones.js";

const PAGE_ROWS = 50;
const SORTS = [...document.querySelectorAll("[data-sort]")];

// The address may have been edited by hand, and the server refuses what it does not know.
export function fleetQuery(place) {
  return {
    search: place.search,
    status: Object.hasOwn(STATUSES, place.status) ? place.status : "",
    sort: SORTS.some((heading) => heading.dataset.sort === place.sort) ? place.sort : "status",
    order: place.order === "desc" ? "desc" : "asc",
    offset: /^\d{1,6}$/.test(place.offset) ? Number(place.offset) : 0,
    limit: PAGE_ROWS,
  };
}

export class FleetView {
  #shown = { query: null, rows: [] };

  constructor() {
    const onButton = (id, action) =>
      byId(id).addEventListener("click", (event) => {
        const button = event.target.closest("button");
        if (button) action(button);
      });
    onButton("pager", ({ value }) => amendPlace({ offset: Number(value) }));
    onButton("fleet-tiles", ({ value, ariaPressed }) =>
      amendPlace({ status: ariaPressed === "true" ? "" : value, offset: 0 }),
    );
    onButton("fleet-table", ({ parentNode: { dataset, ariaSort } }) =>
      amendPlace({ sort: dataset.sort, order: ariaSort === "ascending" ? "desc" : "", offset: 0 }),
    );
    byId("search").addEventListener("input", ({ target }) =>
      amendPlace({ search: target.value, offset: 0 }),
    );
    byId("fleet-rows").addEventListener("click", ({ target }) => {
      if (!target.closest("a") && !String(getSelection()))
        target.closest("tr")?.querySelector("a").click();
    });
  }

  show(fleet, feed) {
    const place = currentPlace();
    const query = fleetQuery(place);
    const rows = this.#steadied(fleet.rows, JSON.stringify(query));
    if (document.activeElement !== byId("search")) byId("search").value = place.search ?? "";
    for (const heading of SORTS) {
      const order = query.order === "desc" ? "descending" : "ascending";
      heading.ariaSort = heading.dataset.sort === query.sort ? order : null;
    }
    patch(byId("fleet-tiles"), fleetTiles(fleet, query.status));
    patch(
      byId("fleet-rows"),
      rows.map((row) => fleetRow(row, place.zone)),
    );
    patch(byId("pager"), pager(query.offset, fleet.matching));
    byId("fleet-note").textContent = fleetNote(fleet, feed);
    showModelGrid(rows);
  }

  // Rows keep their places under the pointer, or a click would open another series.
  #steadied(rows, query) {
    const aimed = matchMedia("(hover: hover)").matches && byId("fleet-rows").matches(":hover");
    if (aimed && query === this.#shown.query) {
      const places = new Map(this.#shown.rows.map((row, i) => [row.series, i]));
      const kept = this.#shown.rows.map((old) => rows.find((row) => row.series === old.series));
      const newcomers = rows.filter((row) => !places.has(row.series));
      rows = [...kept.map((row) => row ?? newcomers.shift()), ...newcomers].filter(Boolean);
    }
    this.#shown = { query, rows };
    return rows;
  }
}

function fleetTiles(fleet, chosen) {
  const filter = (value, ...parts) =>
    html(
      "button",
      { class: "tile", value, "aria-pressed": String(value === chosen) },
      tileParts(...parts),
    );
  const problem = ([status, { label, tone, meaning }]) => {
    const count = fleet.statuses[status];
    return filter(status, label, formatNumber(count), meaning, count ? tone : "faint");
  };
  return [
    filter("", "Series", formatNumber(fleet.total), "in the fleet"),
    ...Object.entries(STATUSES).slice(0, -1).map(problem),
    tile(
      "Error vs naive",
      formatRatio(fleet.error_ratio),
      "the median series",
      ratioTone(fleet.error_ratio),
    ),
    tile("Coverage", formatPercent(fleet.coverage), "inside the interval"),
  ];
}

function seriesLink(name) {
  return html("td", {}, html("a", { href: linkTo({ series: name }) }, name));
}

function fleetRow(row, zoneChoice) {
  const stamp = readStamp(row.issued);
  const zone = zoneFor([stamp], zoneChoice);
  const date = wallDate(stamp.time, zone.clock);
  return html(
    "tr",
    {},
    seriesLink(row.series),
    html("td", {}, statusPills(row)),
    html("td", { class: "wide" }, sparkline(row.trend)),
    numberCell(formatNumber(row.value)),
    numberCell(formatNumber(row.forecast)),
    numberCell(formatInterval(row), "widest", "faint"),
    numberCell(formatRatio(row.error_ratio), ratioTone(row.error_ratio)),
    numberCell(formatPercent(row.coverage), "wide"),
    numberCell(`${dayOfYear(date)} ${timeOfDay(date)} ${zone.tag}`, "widest", "faint"),
  );
}

function sparkline(trend) {
  const values = trend.filter((value) => value != null).map((value) => value / 2);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const height = (value) => (high > low ? (20 * ((high - value) / (high - low))).toFixed(1) : 10);
  const d = values.map((value, i) => `${i ? "L" : "M"}${i},${height(value)}`).join("");
  const frame = { viewBox: "0 0 47 20", preserveAspectRatio: "none", "aria-hidden": "true" };
  return svg("svg", frame, svg("path", { d }));
}

function pager(offset, matching) {
  if (matching <= PAGE_ROWS && offset === 0) return [];
  const turn = (text, label, value, possible) =>
    html("button", { value, "aria-label": label, disabled: !possible && "" }, text);
  const end = Math.min(offset + PAGE_ROWS, matching);
  return [
    turn("‹", "Previous page", Math.max(Math.min(offset, matching) - PAGE_ROWS, 0), offset > 0),
    html("span", {}, `${Math.min(offset + 1, end)} to ${end} of ${formatNumber(matching)}`),
    turn("›", "Next page", end, end < matching),
  ];
}

function fleetNote(fleet, feed) {
  const sentences = [
    !fleet.total && "No forecast has arrived yet.",
    fleet.total && !fleet.matching && "No series matches.",
    fleet.matching && "Below 1×, the forecast beats the naive one, which repeats the last value.",
    feed.unreadable &&
      `Messages that could not be read as forecasts: ${formatNumber(feed.unreadable)}.`,
    feed.forgotten &&
      "The fleet is larger than this page holds, so the longest silent are left out.",
  ];
  return sentences.filter(Boolean).join(" ");
}

function showModelGrid(rows) {
  const mixed = rows.filter((row) => Object.keys(row.members).length);
  mixed.sort((a, b) => (a.series < b.series ? -1 : 1));
  const names = [...new Set(mixed.flatMap((row) => Object.keys(row.members)))];
  const gridRow = (row) => {
    const best = Math.min(
      ...Object.values(row.members).map((member) => member.error_ratio ?? Infinity),
    );
    const cell = (member) => {
      if (member?.forecast == null) return numberCell(member ? "asleep" : "", "faint");
      const parts = [
        formatNumber(member.forecast),
        html("small", {}, formatRatio(member.error_ratio)),
      ];
      return numberCell(parts, member !== row && member.error_ratio === best && "best");
    };
    return html(
      "tr",
      {},
      seriesLink(row.series),
      cell(row),
      names.map((name) => cell(row.members[name])),
    );
  };
  byId("fleet-models").hidden = !names.length;
  patch(byId("model-grid"), [
    headRow("Series", ["Mixed", ...names]),
    html("tbody", {}, mixed.map(gridRow)),
  ]);
}
