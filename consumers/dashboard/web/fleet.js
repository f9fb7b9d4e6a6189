// The fleet's view: counts by status, the table of series, and the models side by side.

import { byId, html, patch } from "page/dom.js";
import { ABSENT, formatNumber, formatPercent } from "page/format.js";
import { showFleetAdvice, showRejects, showUnserved } from "./notices.js";
import { STATUSES, formatRatio, headRow, numberCell, tileParts } from "./pieces.js";
import { amendPlace, currentPlace } from "./place.js";
import { fleetRow, seriesLink } from "./rows.js";

const PAGE_ROWS = 50;
const SORTS = [...document.querySelectorAll("[data-sort]")];

// The address may have been edited by hand, and the server refuses what it does not know.
export function fleetQuery(place) {
  return {
    search: place.search,
    status: Object.hasOwn(STATUSES, place.status) ? place.status : "",
    sort: SORTS.some((heading) => heading.dataset.sort === place.sort) ? place.sort : "risk",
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
      value === "rejects"
        ? byId("rejects").scrollIntoView()
        : amendPlace({ status: ariaPressed === "true" ? "" : value, offset: 0 }),
    );
    onButton("fleet-table", ({ parentNode: { dataset, ariaSort } }) => {
      const turns = ariaSort && currentPlace().order !== "desc";
      amendPlace({ sort: dataset.sort, order: turns ? "desc" : "", offset: 0 });
    });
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
    // Without limits, the order of risk is that of the statuses.
    const sort = query.sort === "risk" && !fleet.limited ? "status" : query.sort;
    // The first order of risk is from the highest chance down.
    const falls = (query.order === "desc") !== (sort === "risk");
    const order = falls ? "descending" : "ascending";
    for (const heading of SORTS) heading.ariaSort = heading.dataset.sort === sort ? order : null;
    byId("fleet-table").classList.toggle("summarised", fleet.summarised > 0);
    byId("fleet-table").classList.toggle("all-summarised", fleet.summarised === fleet.total);
    byId("fleet-table").classList.toggle("limited", fleet.limited > 0);
    byId("fleet-table").hidden = !fleet.total;
    patch(byId("fleet-tiles"), fleetTiles(fleet, query.status));
    patch(
      byId("fleet-rows"),
      rows.map((row) => fleetRow(row, place.zone)),
    );
    patch(byId("pager"), pager(query.offset, fleet.matching));
    byId("fleet-note").textContent = fleetNote(fleet, feed);
    showUnserved(fleet.rejects);
    showFleetAdvice(rows);
    showRejects(fleet.rejects);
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
  const { total, trouble } = fleet.rejects;
  const count = trouble && !total ? ABSENT : formatNumber(total);
  return [
    filter("", "Series", formatNumber(fleet.total), "in the fleet"),
    ...Object.entries(STATUSES).slice(0, -1).map(problem),
    html(
      "button",
      { class: "tile", value: "rejects", disabled: !total && !trouble && "" },
      tileParts("Rejected", count, "messages", total ? "warn" : "faint"),
    ),
  ];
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
    fleet.error_ratio != null &&
      `The median series' next-step error is ${formatRatio(fleet.error_ratio)} that of repeating ` +
        `the last value, and ${formatPercent(fleet.coverage)} of values fell in their interval.`,
    fleet.total && !fleet.limited && "Give the workers a --limit to see the chance of passing it.",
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
    const mix = { forecast: row.forecast, ...row.mixed };
    const cell = (member) => {
      if (member?.forecast == null) return numberCell(member ? "asleep" : "", "faint");
      const parts = [
        formatNumber(member.forecast),
        html("small", {}, formatRatio(member.error_ratio)),
      ];
      return numberCell(parts, member !== mix && member.error_ratio === best && "best");
    };
    return html(
      "tr",
      {},
      seriesLink(row.series),
      cell(mix),
      names.map((name) => cell(row.members[name])),
    );
  };
  byId("fleet-models").hidden = !names.length;
  patch(byId("model-grid"), [
    headRow("Series", ["Mixed", ...names]),
    html("tbody", {}, mixed.map(gridRow)),
  ]);
}
