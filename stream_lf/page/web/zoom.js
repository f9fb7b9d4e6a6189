// Buttons that choose the stretch of time in view.

import { html, patch } from "./dom.js";
import { DAY, HOUR, MINUTE } from "./format.js";

const LENGTHS = [
  ["5 min", 5 * MINUTE],
  ["Hour", HOUR],
  ["Day", DAY],
  ["3 days", 3 * DAY],
  ["Week", 7 * DAY],
  ["Month", 31 * DAY],
  ["Year", 366 * DAY],
];

export class ZoomBar {
  #element;
  #view;
  #full;

  // `onZoom` is given the stretch to show.
  constructor(element, onZoom) {
    this.#element = element;
    element.addEventListener("click", (event) => {
      const choice = event.target.closest("button")?.value;
      if (choice) onZoom(this.#chosen(choice));
    });
  }

  show(view, full, step) {
    [this.#view, this.#full] = [view, full];
    const [shown, whole] = [view[1] - view[0], full[1] - full[0]];
    const button = (value, text, attributes) => html("button", { value, ...attributes }, text);
    const option = ([text, length]) =>
      button(length, text, { "aria-pressed": String(Math.abs(length - shown) < step / 2) });
    const useful = LENGTHS.filter(([, length]) => length >= 8 * step && length < whole);
    patch(this.#element, [
      button("earlier", "‹", { "aria-label": "Earlier", disabled: view[0] <= full[0] && "" }),
      ...[...useful, ["All", whole]].map(option),
      button("later", "›", { "aria-label": "Later", disabled: view[1] >= full[1] && "" }),
    ]);
  }

  #chosen(choice) {
    const [[from, to], [first, last]] = [this.#view, this.#full];
    const direction = { earlier: -1, later: 1 }[choice] ?? 0;
    const length = direction ? to - from : Number(choice);
    const end = Math.min(Math.max(to + (direction * length) / 2, first + length), last);
    return [end - length, end];
  }
}
