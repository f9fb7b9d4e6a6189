// The points of the open series, and the chart layers made from them.

import { SECOND } from "page/format.js";
import { inWords } from "./pieces.js";
import { readStamp } from "./zones.js";

const MOST_POINTS = 5000;
const ERROR_MEMORY = 24;
const FAIR_TRIAL = 10;
const NOT_LOAD = ["spike", "stuck", "glitch"];
const SILENCES = ["gap", "asleep"];
const FLAG_COLOURS = {
  stuck: "bad",
  spike: 2,
  glitch: 2,
  drift: "warn",
  gap: "naive",
  asleep: "naive",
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
  #series;
  #step;

  constructor(points, series) {
    [this.#points, this.#series, this.#step] = [points, series, series.step_seconds * SECOND];
    this.stamps = points.timestamp.map(readStamp);
    this.x = this.stamps.map(({ time }) => time);
  }

  // Where to draw a column: each of its points' time and index, and -1 where no line may cross.
  // A value `holds` through a silence that is normal for its series.
  #places(column, holds) {
    const { quiet_until, pace_seconds } = this.#series;
    const usual = 1.6 * (quiet_until ? this.#step : pace_seconds * SECOND);
    const places = [];
    this.x.forEach((time, i) => {
      if (column[i] == null) return;
      const [before, index] = places.at(-1) ?? [time];
      if (holds && !this.#points.flags[i].some((flag) => SILENCES.includes(flag))) {
        if (time - before > 1.6 * this.#step) places.push([time - this.#step, index]);
      } else if (time - before > usual) places.push([before + this.#step, -1]);
      places.push([time, i]);
    });
    return places;
  }

  #line(name, column, colour, more, places = this.#places(column)) {
    const [x, y] = [places.map(([time]) => time), places.map(([, i]) => column[i] ?? null)];
    return { kind: "line", name, x, y, colour, ...more };
  }

  #band(name, { lower, upper }, colour) {
    const top = this.#line(name, upper, colour, {}, this.#places(lower)).y;
    return this.#line(name, lower, colour, { kind: "band", top });
  }

  // One wild reading would flatten the rest of the chart, so it may run off the edge.
  #values(name, column, colour, kind) {
    const places = this.#places(column, kind === "line" && this.#series.quiet_until);
    const offScale = places.flatMap(([, i], k) =>
      this.#points.flags[i]?.includes("spike") ? k : [],
    );
    return this.#line(name, column, colour, { kind, offScale }, places);
  }

  #actual() {
    return this.#values("Actual", this.#points.value, "actual", "line");
  }

  #outside({ lower, upper }) {
    return this.#points.value.map((v, i) =>
      v != null && lower[i] != null && (v < lower[i] || v > upper[i]) ? v : null,
    );
  }

  #limits() {
    const { summary, unit } = this.#series;
    const rule = { kind: "rule", colour: "bad" };
    return Object.entries({ Limit: summary?.limit, "Lower limit": summary?.lower_limit })
      .filter(([, atY]) => atY != null)
      .map(([label, atY]) => ({ ...rule, name: `${label} ${inWords(atY, unit)}`, atY }));
  }

  forecastLayers(view) {
    const { ahead, summary } = this.#series;
    const later = ahead.map((point) => readStamp(point.timestamp).time);
    const onward = (key) => [this.#points[key].at(-1), ...ahead.map((point) => point[key])];
    const future = { colour: "forecast", x: [this.x.at(-1), ...later] };
    const peakTime = summary?.peak_time;
    const peak = peakTime && { x: [readStamp(peakTime).time], y: [summary.peak] };
    return [
      ...this.#flaggedStretches(this.flagsWithin(view)),
      this.#band("Interval", this.#points, "forecast"),
      { kind: "band", name: "Interval", ...future, y: onward("lower"), top: onward("upper") },
      { kind: "rule", name: "", colour: "naive", atX: this.x.at(-1) },
      this.#line("Forecast", this.#points.forecast, "forecast"),
      { kind: "line", name: "Ahead", dashed: true, ...future, y: onward("forecast") },
      this.#actual(),
      this.#values("Outside", this.#outside(this.#points), "warn", "dots"),
      ...(peak ? [{ kind: "dots", name: "Coming peak", colour: "forecast", ...peak }] : []),
      ...this.#limits(),
    ];
  }

  earlierLayers() {
    const { earlier } = this.#points;
    return [
      this.#band("Interval", earlier, 2),
      this.#line("Forecast then", earlier.forecast, 2),
      this.#actual(),
      ...this.#limits(),
    ];
  }

  // How the earlier forecasts fared within a stretch of time; null if none has come due there.
  earlierScore([from, to]) {
    const { value, flags, earlier } = this.#points;
    const outside = this.#outside(earlier);
    const judged = [...this.x.keys()].filter(
      (i) =>
        from <= this.x[i] &&
        this.x[i] <= to &&
        value[i] != null &&
        earlier.forecast[i] != null &&
        !flags[i].some((flag) => NOT_LOAD.includes(flag)),
    );
    const mean = (of) => judged.reduce((sum, i) => sum + of(i), 0) / judged.length;
    const error = mean((i) => Math.abs(value[i] - earlier.forecast[i]));
    return judged.length ? { error, coverage: mean((i) => outside[i] == null) } : null;
  }

  flagsWithin([from, to]) {
    const seen = this.#points.flags.filter((_, i) => from <= this.x[i] && this.x[i] <= to);
    return [...new Set(seen.flat())];
  }

  #flaggedStretches(names) {
    const layers = new Map();
    this.#points.flags.forEach((flags, i) => {
      for (const name of flags.filter((flag) => names.includes(flag))) {
        const colour = FLAG_COLOURS[name] ?? 5;
        if (!layers.has(name))
          layers.set(name, { kind: "spans", name, colour, starts: [], ends: [] });
        const { starts, ends } = layers.get(name);
        // The flag of a gap is on the sample after it.
        const before = SILENCES.includes(name)
          ? this.#points.value.findLastIndex((v, j) => j < i && v != null)
          : -1;
        const { time } = this.stamps[i];
        const start = before < 0 ? time - this.#step / 2 : this.stamps[before].time;
        if (ends.at(-1) >= start - this.#step / 4) ends.pop();
        else starts.push(start);
        ends.push(before < 0 ? time + this.#step / 2 : time);
      }
    });
    return [...layers.values()];
  }

  // All are scored on the same values: those for which every member that is awake has a forecast.
  errorLayers() {
    const { value, flags, forecast, naive, members } = this.#points;
    const awake = Object.values(members)
      .map((member) => member.forecast)
      .filter((column) => column.slice(-FAIR_TRIAL).some((one) => one != null));
    const madeUp = (i) => flags[i]?.some((flag) => NOT_LOAD.includes(flag));
    const needed = [value, forecast, naive, ...awake];
    const judged = value.map((_, i) => needed.every((column) => column[i] != null));
    const runningError = (forecasts) => {
      let [mean, count] = [null, 0];
      return forecasts.map((one, i) => {
        if (!judged[i] || one == null) return null;
        if (madeUp(i) || madeUp(i - 1)) return mean;
        count = Math.min(count + 1, ERROR_MEMORY);
        return (mean += (Math.abs(value[i] - one) - mean) / count);
      });
    };
    const own = (member) => (awake.includes(member.forecast) ? runningError(member.forecast) : []);
    return [
      this.#line("Naive", runningError(naive), "naive", { dashed: true }),
      ...this.#members(own),
      this.#line("Forecast", runningError(forecast), "forecast"),
    ];
  }

  memberLayers() {
    return [...this.#members(({ forecast }) => forecast), this.#actual()];
  }

  weightLayers() {
    const places = this.#places(this.#points.forecast);
    return this.#members(({ weight }) => weight, { kind: "stack" }, places);
  }

  #members(column, more, places) {
    const members = Object.entries(this.#points.members);
    return members.map(([name, member], k) => this.#line(name, column(member), k, more, places));
  }
}
