// Draws one figure of a live cell's latest segments, for one controller or for two.

import { html, note, svg } from "../dom.js";
import { rounded } from "../format.js";
import { most } from "../numbers.js";
import { chart, LEFT, polyline, scale, ticks, valueAxis } from "./axes.js";

export const SHOWN_SEGMENTS = 60;
const SPAN = [112, 8];
const KINDS = ["series", "series peer"];

/** `series` maps each controller's name to its segments. The axis reaches at least `leastTop`. */
export function drawHistory(series, segmentS, { field, leastTop, format }, width) {
  const lines = Object.values(series).map((segments) => segments.slice(-SHOWN_SEGMENTS));
  if (!lines[0].length) return note("No segment has ended yet.");
  const [nowS, spanS] = [lines[0].at(-1).endS, SHOWN_SEGMENTS * segmentS];
  const x = scale([nowS - spanS, nowS], [LEFT, width]);
  const { y, marks } = valueAxis(ticks(0, most([leastTop, ...lines.flat().map((one) => one[field])]), 3), SPAN, width, format);
  const steps = (segments) =>
    segments.filter(({ endS }) => endS > nowS - spanS).flatMap((one) => [one.endS - segmentS, one.endS].map((seconds) => [x(seconds), y(one[field])]));
  const paths = lines.map((segments, place) => svg("path", { d: polyline(steps(segments)), class: KINDS[place] }));
  const times = [svg("text", { x: LEFT, y: SPAN[0] + 16 }, `${rounded(spanS)} s ago`), svg("text", { x: width, y: SPAN[0] + 16, class: "end" }, "now")];
  const names = Object.keys(series);
  const summary = names.map((name, place) => `${name} ${format(lines[place].at(-1)[field])}`).join(", ");
  const key = (name, place) => html("li", {}, svg("svg", {}, svg("path", { d: "M0 9h18", class: KINDS[place] })), name);
  return [chart(width, SPAN[0] + 20, summary, marks, times, paths), names.length > 1 && html("ul", { class: "legend" }, names.map(key))];
}
