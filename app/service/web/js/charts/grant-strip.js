// Scrolls a run's grants by, from right to left: colour is the view, height the MCS, and a gap is sleep.

import { resizing, svg } from "../dom.js";
import { grouped, most } from "../numbers.js";
import { chart, LEFT, ticks, valueAxis } from "./axes.js";
import { VIEW_COLOURS, viewColour, viewLegend } from "./colours.js";

const SPAN = [72, 6];
// The bars start below MCS 0, so that a grant at MCS 0 can be seen.
const BOTTOM = SPAN[0] + 6;
const SEGMENT_WIDTH = 300;
const KEPT_SEGMENTS = 7;

export class GrantStrip {
  #element;
  #show;
  #segments = [];
  /** A view's place here gives its colour, which it keeps for as long as it is in sight. */
  #places = [];
  #scrolling = null;

  constructor(element) {
    this.#element = element;
    this.#show = resizing(element);
  }

  clear() {
    [this.#segments, this.#places] = [[], []];
    this.#show(() => []);
  }

  /** Adds a segment, which takes `seconds` to come into sight. */
  add(segment, seconds) {
    this.#segments = [...this.#segments.slice(1 - KEPT_SEGMENTS), segment];
    this.#show((width) => this.#draw(width));
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
    const transform = [`translateX(${SEGMENT_WIDTH}px)`, "translateX(0)"];
    this.#scrolling = this.#element.querySelector(".scrolled")?.animate({ transform }, 1000 * seconds);
  }

  setPaused(isPaused) {
    if (this.#scrolling?.playState !== "finished") this.#scrolling?.[isPaused ? "pause" : "play"]();
  }

  #draw(width) {
    const segments = this.#segments.slice(-Math.ceil((width - LEFT) / SEGMENT_WIDTH) - 1);
    const all = segments.flatMap((segment) => segment.grants);
    const views = new Set(all.map((grant) => grant.view));
    const places = (this.#places = this.#places.slice(0, VIEW_COLOURS.length).map((view) => (views.has(view) ? view : null)));
    for (const view of views) if (!places.includes(view)) places[places.includes(null) ? places.indexOf(null) : places.length] = view;
    const { y, marks } = valueAxis(ticks(0, Math.max(10, most(all.map((grant) => grant.mcs))), 3), SPAN, width, (mcs) => `MCS ${mcs}`);
    const bars = segments.map(({ slot, slots, grants }, place) => {
      const [left, step] = [width - LEFT - (segments.length - place) * SEGMENT_WIDTH, SEGMENT_WIDTH / slots];
      const bar = (grant) => `M${left + (grant.slot - slot) * step} ${BOTTOM}V${y(grant.mcs)}h${step}V${BOTTOM}z`;
      const paths = [...grouped(grants, (grant) => grant.view)].map(([view, own]) => svg("path", { d: own.map(bar).join(""), fill: viewColour(places.indexOf(view)) }));
      return [svg("line", { x1: left, x2: left, y1: 0, y2: BOTTOM, class: "gridline" }), paths];
    });
    const strip = svg("svg", { x: LEFT, width: width - LEFT, height: BOTTOM, class: "clipped" }, svg("g", { class: "scrolled" }, bars));
    return [chart(width, BOTTOM + 2, "The latest grants", marks, strip), viewLegend([...views].sort((a, b) => a - b), (view) => places.indexOf(view))];
  }
}
