// Says whether what the page shows is live.

import { byId } from "page/dom.js";
import { formatDuration } from "page/format.js";

let lastLive = null;

function announce(label, tone, banner, frozen) {
  const set = (element, text, className) => {
    // A screen reader would read the same text out again at each change.
    if (element.textContent !== text) element.textContent = text;
    element.className = className;
  };
  set(byId("feed"), label, `pill ${tone}`);
  set(byId("banner"), banner, { bad: "alarm", warn: "caution" }[tone] ?? "");
  byId("banner").hidden = !banner;
  document.body.classList.toggle("frozen", frozen);
  const name = byId("series").hidden ? "" : byId("series-name").textContent;
  document.title = [frozen && label, name, "stream-lf"].filter(Boolean).join(" · ");
}

function age() {
  return lastLive
    ? ` What you see is ${formatDuration(Math.max(Date.now() - lastLive, 1000))} old.`
    : "";
}

export function showFeed({ state, detail }, fleet) {
  if (state === "down") {
    announce("Feed down", "bad", `The feed is down. ${detail}${age()} Reconnecting…`, true);
  } else if (state === "starting") {
    announce("Starting", "quiet", detail, false);
  } else {
    lastLive = Date.now();
    byId("source").textContent = detail;
    if (fleet?.total && fleet.statuses.stale === fleet.total) {
      announce(
        "Silent",
        "warn",
        "Every series is stale. Check the workers, and what feeds them.",
        false,
      );
    } else announce("Live", "good", "", false);
  }
}

export function showLoss(refused) {
  const advice = refused ? "If this lasts, reload the page." : "Reconnecting…";
  announce(
    "Disconnected",
    "bad",
    `The dashboard's server does not answer.${age()} ${advice}`,
    true,
  );
}
