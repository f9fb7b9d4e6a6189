// Small parts that both views show.

import { html } from "page/dom.js";
import { ABSENT, formatNumber } from "page/format.js";
import { flagMeaning } from "./flags.js";

export const STATUSES = {
  risk: { label: "At risk", tone: "bad", meaning: "near a limit" },
  stale: { label: "Stale", tone: "bad", meaning: "no new samples" },
  stuck: { label: "Stuck", tone: "bad", meaning: "a frozen value" },
  suspect: { label: "Check feed", tone: "warn", meaning: "maybe misread" },
  drift: { label: "Drifting", tone: "warn", meaning: "a new level" },
  outside: { label: "Outside", tone: "warn", meaning: "of the interval" },
  ok: { label: "OK", tone: "good", meaning: "nothing is amiss" },
};

export function statusPills({ status, flags, past_limit }) {
  const past = status === "risk" && past_limit && { label: "Past limit", meaning: null };
  const { label, tone, meaning } = { ...STATUSES[status], ...past };
  return [
    html("span", { class: `pill ${tone}`, title: meaning }, label),
    ...flags
      .filter((flag) => flag !== status)
      .map((flag) => html("span", { class: "pill quiet", title: flagMeaning(flag) }, flag)),
  ];
}

export function tileParts(label, value, remark, tone) {
  const lines = [remark].flat().map((line) => html("small", {}, line));
  return [html("span", {}, label), html("b", { class: tone }, value), ...lines];
}

export function tile(...parts) {
  return html("div", { class: "tile" }, tileParts(...parts));
}

export function formatRatio(ratio) {
  if (ratio == null) return ABSENT;
  return ratio < 100 ? `${ratio.toFixed(2)}×` : ">99×";
}

export function ratioTone(ratio) {
  return ratio > 1 ? "bad" : null;
}

export function formatInterval({ lower, upper }) {
  return `${formatNumber(lower)} to ${formatNumber(upper)}`;
}

export function inWords(value, unit) {
  return unit && value != null ? `${formatNumber(value)}\u00a0${unit}` : formatNumber(value);
}

// The same with the unit set smaller.
export function withUnit(value, unit) {
  const mark = unit && value != null && html("span", { class: "unit" }, ` ${unit}`);
  return [formatNumber(value), mark];
}

export function twoLines(first, second) {
  return [first, second ? html("small", {}, second) : []].flat();
}

export function numberCell(text, ...classes) {
  return html("td", { class: ["number", ...classes].filter(Boolean).join(" ") }, text);
}

export function headRow(first, others) {
  const cells = others.map((title) => html("th", { class: "number" }, title));
  return html("thead", {}, html("tr", {}, html("th", {}, first), cells));
}
