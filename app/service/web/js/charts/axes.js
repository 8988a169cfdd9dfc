// Scales, grid lines and the frame that the charts share.

import { svg } from "../dom.js";
import { rounded } from "../format.js";
import { range } from "../numbers.js";

export const LEFT = 58;

export const chart = (width, height, summary, ...children) =>
  svg("svg", { width, height, role: "img", "aria-label": summary }, children);

export const scale = ([low, high], [start, end]) => (value) => start + ((end - start) * (value - low)) / (high - low || 1);

/** About `count` round values whose first and last enclose the span. */
export function ticks(low, high, count) {
  const rough = (high - low || Math.abs(high) || 1) / count;
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * [1, 2, 5, 10].find((factor) => factor * magnitude >= rough * (1 - 1e-9));
  const first = Math.floor(low / step + 1e-9);
  const steps = Math.max(1, Math.ceil(high / step - 1e-9) - first);
  return range(steps + 1).map((index) => rounded((first + index) * step, 12));
}

/** Horizontal grid lines between two heights, and the scale that goes with them. */
export function valueAxis(values, [bottom, top], width, format) {
  const y = scale([values[0], values.at(-1)], [bottom, top]);
  const marks = values.map((value) => [
    svg("line", { x1: LEFT, x2: width, y1: y(value), y2: y(value), class: "gridline" }),
    svg("text", { x: LEFT - 7, y: y(value) + 4, class: "end" }, format(value)),
  ]);
  return { y, marks };
}

export function timeAxis(endS, bottom, width) {
  const x = scale([0, endS], [LEFT, width]);
  const label = (seconds) => svg("text", { x: x(seconds), y: bottom + 16, class: width - x(seconds) < 14 ? "end" : "middle" }, `${seconds} s`);
  const shown = ticks(0, endS, Math.max(2, width / 90)).filter((seconds) => seconds <= endS * (1 + 1e-9));
  return { x, marks: shown.map(label) };
}

/** Marks that may run off the top of their axis. */
export function clipped([bottom, top], width, ...marks) {
  const [y, height] = [top - 2, bottom - top + 4];
  return svg("svg", { y, width, height, viewBox: `0 ${y} ${width} ${height}`, class: "clipped" }, marks);
}

export const polyline = (points) => points.map(([x, y], index) => `${index ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
