// Stamps from messages, and the clock that the reader chose to see them on.

import { MINUTE, SECOND, clockOf, formatOffset } from "page/format.js";

// A stamp without an offset is on the meter's own clock, which cannot be converted.
export function readStamp(text) {
  const [, wall, zulu, sign, hours, minutes] = /^(.*?)(?:(Z)|([+-])(\d\d):(\d\d)(?::\d\d)?)?$/.exec(
    text,
  );
  const offset = sign ? Number(`${sign}1`) * (60 * hours + Number(minutes)) * MINUTE : 0;
  const time = Date.parse(`${wall}Z`) - offset;
  return { time: Number.isNaN(time) ? Date.parse(text) || 0 : time, offset, naive: !zulu && !sign };
}

// The clock for these stamps, in order, and its name.
export function zoneFor(stamps, choice) {
  const latest = stamps.at(-1);
  if (latest.naive)
    return { clock: () => 0, name: "meter time, as written (its stamps name no zone)", tag: "" };
  if (choice === "utc") return { clock: () => 0, name: "UTC", tag: "UTC" };
  if (choice === "local") {
    const clock = (time) => -new Date(time).getTimezoneOffset() * MINUTE;
    const tag = formatOffset(clock(latest.time));
    return { clock, name: `${Intl.DateTimeFormat().resolvedOptions().timeZone} (${tag})`, tag };
  }
  const changes = stamps.filter((stamp, i) => stamp.offset !== stamps[i - 1]?.offset);
  const names = new Set(changes.map((stamp) => formatOffset(stamp.offset)));
  return {
    clock: clockOf(changes.map((stamp) => [stamp.time, stamp.offset / SECOND])),
    name: `meter time (${[...names].join(", then ")})`,
    tag: formatOffset(latest.offset),
  };
}
