// What needs the reader's hand: rejected messages, series without forecasts, and advice on feeds.

import { byId, html, patch } from "page/dom.js";
import { SECOND, formatDuration, formatNumber } from "page/format.js";
import { flagMeaning } from "./flags.js";
import { linkTo } from "./place.js";

const MOST_ADVICE = 5;

// Sentences from the workers name flags, some between backticks.
function sentence(text) {
  const whole = text.replace(/^series /, "Series ").replace(/([^.])$/, "$1.");
  return whole
    .split(/(`[^`]+`|--[a-z-]+)/)
    .map((part, i) => (i % 2 ? html("code", {}, part.replaceAll("`", "")) : part));
}

function ago(seconds) {
  return seconds < 5 ? "just now" : `${formatDuration(seconds * SECOND)} ago`;
}

function placeOf({ topic, partition, offset }) {
  return topic == null ? "" : `${topic}, partition ${partition}, offset ${offset}`;
}

function explanation(reject) {
  const origin = [placeOf(reject), ago(reject.age_seconds)].filter(Boolean).join(" · ");
  return html("p", {}, sentence(reject.reason), html("small", {}, origin));
}

function fill(id, children) {
  byId(id).hidden = !children;
  patch(byId(id), (children || []).flat().filter(Boolean));
}

export function showUnserved({ unserved, unserved_total: total }) {
  const more = total - unserved.length;
  const count = total === 1 ? "1 series gets" : `${formatNumber(total)} series get`;
  fill(
    "unserved",
    total && [
      html("h2", {}, `${count} no forecasts`),
      html("div", { class: "list" }, unserved.map(explanation)),
      more && html("p", { class: "note" }, `And ${formatNumber(more)} more.`),
    ],
  );
}

export function showRejects({ total, kinds, latest, trouble }) {
  const count = ([kind, number]) =>
    html("span", { class: "pill warn" }, `${kind}: ${formatNumber(number)}`);
  const row = (reject) =>
    html(
      "tr",
      {},
      html("td", {}, reject.key ?? "no key", html("small", {}, ago(reject.age_seconds))),
      html("td", {}, reject.kind),
      html("td", {}, reject.reason, html("small", { class: "payload" }, reject.text ?? "")),
      html("td", { class: "faint" }, placeOf(reject)),
    );
  const titles = ["Key", "Kind", "Reason and message", "Place"].map((text) => html("th", {}, text));
  const head = html("thead", {}, html("tr", {}, titles));
  fill(
    "rejects",
    (total || trouble) && [
      html("h2", {}, "Rejected messages"),
      html("p", { class: "note", hidden: !trouble && "" }, `Rejects are not known. ${trouble}`),
      total && html("p", {}, Object.entries(kinds).map(count)),
      total &&
        html("div", { class: "list" }, html("table", {}, head, html("tbody", {}, latest.map(row)))),
    ],
  );
}

export function showFleetAdvice(rows) {
  const advised = rows.filter((row) => Object.keys(row.advice).length);
  const link = (series) => html("a", { href: linkTo({ series }) }, "Open");
  const entry = ({ series, advice }) =>
    Object.values(advice).map((text) => html("p", {}, sentence(text), " ", link(series)));
  fill(
    "fleet-advice",
    advised.length && [
      html("h2", {}, "Feeds to check"),
      advised.slice(0, MOST_ADVICE).flatMap(entry),
      advised.length > MOST_ADVICE && html("p", { class: "note" }, "Open the others for theirs."),
    ],
  );
}

export function seriesNotices({ status, advice, reject, silent_seconds }) {
  const notice = (tone, title, ...body) =>
    html("section", { class: `card notice ${tone}` }, html("h2", {}, title), body);
  const isRecent = reject?.age_seconds <= silent_seconds;
  return [
    status === "stale" &&
      notice("bad", `Last heard ${ago(silent_seconds)}, so the figures below are out of date`),
    status === "stuck" && notice("bad", "The meter seems stuck, and the forecast follows it"),
    isRecent && notice("warn", "Its latest message was rejected", explanation(reject)),
    ...Object.entries(advice).map(([flag, text]) =>
      notice("warn", flagMeaning(flag).replace(/\.$/, ""), html("p", {}, sentence(text))),
    ),
  ];
}
