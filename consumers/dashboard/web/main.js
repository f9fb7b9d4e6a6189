// The dashboard: the address chooses the view, and the server's events fill it.

import { byId } from "page/dom.js";
import { offerThemes } from "page/theme.js";
import { FleetView, fleetQuery } from "./fleet.js";
import { showFeed, showLoss } from "./health.js";
import { amendPlace, currentPlace, queryOf } from "./place.js";
import { SeriesView } from "./series.js";
import { EventStream } from "./stream.js";

const fleetView = new FleetView();
const seriesView = new SeriesView();
const stream = new EventStream((event) => {
  showFeed(event.feed, event.fleet);
  if (event.fleet) fleetView.show(event.fleet, event.feed);
  else seriesView.update(event.series, event.whole);
}, showLoss);

function route() {
  const place = currentPlace();
  if (place.series && byId("series").hidden) scrollTo(0, 0);
  byId("series").hidden = !place.series;
  byId("fleet").hidden = Boolean(place.series);
  byId("zone").value = place.zone ?? "";
  if (place.series) seriesView.open(place.series);
  stream.follow(queryOf(place.series ? { name: place.series } : fleetQuery(place)));
}

offerThemes(byId("theme"));
byId("zone").addEventListener("change", ({ target }) => amendPlace({ zone: target.value }));
addEventListener("hashchange", route);
route();
