// The points of the open series, and the chart layers made from them.

import { readStamp } from "./zones.js";

const MOST_POINTS = 5000;
const ERROR_MEMORY = 24;
const NOT_LOAD = ["spike", "stuck", "glitch"];
const FLAG_COLOURS = {
  stuck: "bad",
  spike: 2,
  glitch: 2,
  drift: "warn",
  gap: "naive",
  "warming-up": 0,
};

// Columns with the newer points appended, at any depth.
export function extended(old, added) {
  if (Array.isArray(added)) return [...(old ?? []), ...added].slice(-MOST_POINTS);
  return Object.fromEntries(
    Object.entries(added).map(([key, part]) => [key, extended(old?.[key], part)]),
  );
}

export class SeriesHistory {
  #points;
  #step;
  #places;

  constructor(points, step) {
    [this.#points, this.#step] = [points, step];
    this.stamps = points.timestamp.map(readStamp);
    // An empty point goes where samples are missing, so that no line is drawn across.
    this.#places = this.stamps.flatMap(({ time }, i) => {
      const before = this.stamps[i - 1]?.time;
      return time - before > 1.6 * step
        ? [
            [before + step, -1],
            [time, i],
          ]
        : [[time, i]];
    });
    this.x = this.#places.map(([time]) => time);
  }

  #spread(column) {
    return this.#places.map(([, i]) => column[i] ?? null);
  }

  #line(name, column, colour, more) {
    return { kind: "line", name, x: this.x, y: this.#spread(column), colour, ...more };
  }

  // One wild reading would flatten the rest of the chart, so it may run off the edge.
  #spikes() {
    return this.#spread(this.#points.flags).flatMap((flags, i) =>
      flags?.includes("spike") ? i : [],
    );
  }

  #actual() {
    return this.#line("Actual", this.#points.value, "actual", { offScale: this.#spikes() });
  }

  forecastLayers(ahead) {
    const { value, forecast, lower, upper } = this.#points;
    const later = ahead.map((point) => readStamp(point.timestamp).time);
    const x = [...this.x, ...later];
    const onward = (column, key) => [...this.#spread(column), ...ahead.map((point) => point[key])];
    const outside = value.map((v, i) =>
      v != null && lower[i] != null && (v < lower[i] || v > upper[i]) ? v : null,
    );
    const from = this.x.length - 1;
    const future = { x: x.slice(from), y: onward(forecast, "forecast").slice(from) };
    return [
      ...this.#flaggedStretches(),
      {
        kind: "band",
        name: "Interval",
        colour: "forecast",
        x,
        y: onward(lower, "lower"),
        top: onward(upper, "upper"),
      },
      { kind: "rule", name: "", colour: "naive", atX: this.x.at(-1) },
      this.#line("Forecast", forecast, "forecast"),
      { kind: "line", name: "Ahead", colour: "forecast", dashed: true, ...future },
      this.#actual(),
      this.#line("Outside", outside, "bad", { kind: "dots", offScale: this.#spikes() }),
    ];
  }

  #flaggedStretches() {
    const layers = new Map();
    this.#points.flags.forEach((flags, i) => {
      for (const name of flags) {
        const colour = FLAG_COLOURS[name] ?? 5;
        if (!layers.has(name))
          layers.set(name, { kind: "spans", name, colour, starts: [], ends: [] });
        const { starts, ends } = layers.get(name);
        // The flag of a gap is on the sample after it.
        const before =
          name === "gap" ? this.#points.value.findLastIndex((v, j) => j < i && v != null) : -1;
        const { time } = this.stamps[i];
        const start = before < 0 ? time - this.#step / 2 : this.stamps[before].time;
        if (ends.at(-1) >= start - this.#step / 4) ends.pop();
        else starts.push(start);
        ends.push(before < 0 ? time + this.#step / 2 : time);
      }
    });
    return [...layers.values()];
  }

  errorLayers() {
    const { forecast, naive } = this.#points;
    return [
      this.#line("Naive", this.#runningError(naive), "naive", { dashed: true }),
      ...this.#members(({ forecast: own }) => this.#runningError(own), "line"),
      this.#line("Forecast", this.#runningError(forecast), "forecast"),
    ];
  }

  #runningError(forecasts) {
    const { value, flags } = this.#points;
    const madeUp = (i) => flags[i]?.some((flag) => NOT_LOAD.includes(flag));
    let [mean, count] = [null, 0];
    return forecasts.map((forecast, i) => {
      if (forecast == null || value[i] == null) return null;
      if (madeUp(i) || madeUp(i - 1)) return mean;
      count = Math.min(count + 1, ERROR_MEMORY);
      mean += (Math.abs(value[i] - forecast) - mean) / count;
      // A member that wakes would begin with a mean of one value, beside the others' of many.
      return count < ERROR_MEMORY / 3 && i > ERROR_MEMORY ? null : mean;
    });
  }

  memberLayers() {
    return [...this.#members(({ forecast }) => forecast, "line"), this.#actual()];
  }

  weightLayers() {
    return this.#members(({ weight }) => weight, "stack");
  }

  #members(column, kind) {
    const members = Object.entries(this.#points.members);
    return members.map(([name, member], k) => this.#line(name, column(member), k, { kind }));
  }
}
