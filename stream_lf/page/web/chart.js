// A chart in SVG, with a legend that hides layers, a tooltip, and zoom by dragging.
// stream_lf/page/charts.py shows what a spec holds.

import { html, patch, svg } from "./dom.js";
import { drawLayer, stacked } from "./layers.js";
import { drawAxes, fullRange, layOut } from "./plot.js";
import { readOut, swatch } from "./tooltip.js";

const PALETTE_SIZE = 10;
const SHORTEST_DRAG = 8;

export class Chart {
  #hidden = new Set();
  #legend = html("div", { class: "legend" });
  #picture = svg("svg", { role: "img" });
  #cursor = html("div", { class: "cursor", hidden: "" });
  #tooltip = html("div", { class: "tooltip", hidden: "" });
  #frame = html("div", { class: "frame" }, this.#picture, this.#cursor, this.#tooltip);
  #spec;
  #layers;
  #plot;
  #pointer = null;
  #dragStart = null;

  // `onZoom` is given the stretch that the reader dragged over, or null for a double click.
  constructor(figure, onZoom) {
    figure.append(this.#legend, this.#frame);
    this.#picture.setAttribute("aria-label", figure.querySelector("figcaption").textContent);
    new ResizeObserver(() => requestAnimationFrame(() => this.#draw())).observe(this.#frame);
    addEventListener("beforeprint", () => this.#draw());
    this.#legend.addEventListener("click", (event) => this.#toggle(event.target.closest("button")));
    this.#listen(onZoom);
  }

  show(spec) {
    let turn = 0;
    const coloured = spec.layers.map((layer) => {
      const colour = layer.colour ?? turn++;
      return { ...layer, colour: typeof colour === "number" ? colour % PALETTE_SIZE : colour };
    });
    this.#spec = { ...spec, layers: coloured };
    this.#draw();
  }

  #toggle(button) {
    if (!button) return;
    if (!this.#hidden.delete(button.value)) this.#hidden.add(button.value);
    this.#draw();
  }

  #draw() {
    const [spec, width] = [this.#spec, this.#frame.clientWidth];
    if (!spec || !width) return;
    this.#layers = stacked(spec.layers.filter((layer) => !this.#hidden.has(layer.name)));
    const plot = layOut(spec, this.#layers, width, spec.view ?? fullRange(spec.x, spec.layers));
    this.#plot = plot;
    // An inner svg clips what is drawn in it.
    const box = [
      plot.left,
      plot.top - 3,
      Math.max(plot.right - plot.left, 1),
      plot.bottom - plot.top + 6,
    ];
    const [x, y, inner, height] = box;
    const marks = this.#layers.map((layer) => drawLayer(layer, plot));
    const clipped = svg("svg", { x, y, width: inner, height, viewBox: box.join(" ") }, marks);
    this.#picture.setAttribute("viewBox", `0 0 ${width} ${spec.height}`);
    patch(this.#picture, [drawAxes(spec, plot), clipped]);
    this.#drawLegend();
    this.#point();
  }

  #drawLegend() {
    const named = new Map();
    for (const layer of this.#spec.layers) {
      if (layer.name && !named.has(layer.name)) named.set(layer.name, layer);
    }
    const entry = ([name, layer]) =>
      html(
        "button",
        { value: name, "aria-pressed": String(!this.#hidden.has(name)) },
        swatch(layer),
        name,
      );
    patch(this.#legend, named.size > 1 ? [...named].map(entry) : []);
  }

  #listen(onZoom) {
    const frame = this.#frame;
    const follow = (event) => {
      if (!this.#plot) return;
      const x = event.clientX - frame.getBoundingClientRect().left;
      this.#pointer = Math.max(this.#plot.left, Math.min(x, this.#plot.right));
      this.#point();
    };
    const leave = () => {
      this.#pointer = this.#dragStart = null;
      this.#point();
    };
    frame.addEventListener("pointermove", follow);
    frame.addEventListener("pointercancel", leave);
    // A finger leaves as soon as it is lifted, which is when its owner can read the tooltip.
    frame.addEventListener("pointerleave", (event) => event.pointerType === "touch" || leave());
    addEventListener("pointerdown", (event) => frame.contains(event.target) || leave());
    frame.addEventListener("pointerdown", (event) => {
      follow(event);
      if (!onZoom || event.button !== 0) return;
      this.#dragStart = this.#pointer;
      frame.setPointerCapture(event.pointerId);
    });
    frame.addEventListener("pointerup", () => {
      const dragged = this.#dragged();
      this.#dragStart = null;
      if (dragged) onZoom(dragged.map(this.#plot.valueAt));
    });
    frame.addEventListener("dblclick", () => onZoom?.(null));
  }

  #dragged() {
    if (this.#dragStart == null || Math.abs(this.#pointer - this.#dragStart) < SHORTEST_DRAG)
      return null;
    return [this.#dragStart, this.#pointer].sort((a, b) => a - b);
  }

  #point() {
    const [plot, dragged] = [this.#plot, this.#dragged()];
    let found =
      this.#pointer != null && readOut(this.#spec, this.#layers, plot.valueAt(this.#pointer));
    if (found && (found.at < plot.from || found.at > plot.to)) found = null;
    this.#cursor.hidden = !found && !dragged;
    this.#tooltip.hidden = !found || Boolean(dragged);
    if (this.#cursor.hidden) return;
    const [left, right] = dragged ?? [plot.x(found.at), plot.x(found.at)];
    Object.assign(this.#cursor.style, {
      left: `${left}px`,
      width: `${right - left}px`,
      top: `${plot.top}px`,
      height: `${plot.bottom - plot.top}px`,
    });
    if (this.#tooltip.hidden) return;
    this.#tooltip.replaceChildren(...found.lines);
    const width = this.#tooltip.offsetWidth;
    const beside = left + 12 + width < plot.right ? left + 12 : left - 12 - width;
    this.#tooltip.style.left = `${Math.max(beside, 0)}px`;
  }
}
