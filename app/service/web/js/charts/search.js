// A job's best plan and bound over time.

import { note, svg } from "../dom.js";
import { objectiveFigure } from "../format.js";
import { least, most } from "../numbers.js";
import { chart, clipped, LEFT, polyline, ticks, timeAxis, valueAxis } from "./axes.js";

const SPAN = [150, 26];
// A search's first plans can cost thousands of times its last.
const TALLEST_RATIO = 3;

/** Each figure holds until the next one, and the last until now. */
function staircase(points, endS) {
  return points.flatMap(([seconds, value], index) => [[seconds, value], [points[index + 1]?.[0] ?? endS, value]]);
}

export function drawSearch(history, elapsedS, problem, width) {
  const [plans, bounds] = ["objective", "bound"].map((name) =>
    history.filter((point) => point[name] != null).map((point) => [point.elapsed_s, point[name]]),
  );
  if (!plans.length) return note("No plan yet.");
  const figure = (value) => objectiveFigure(value, problem);
  const values = [...plans, ...bounds].map(([, value]) => value);
  const endS = Math.max(elapsedS, history.at(-1).elapsed_s);
  const high = problem === "energy" ? Math.min(most(values), TALLEST_RATIO * plans.at(-1)[1]) : most(values);
  // Three digits must tell the grid lines apart.
  const levels = ticks(Math.min(least(values), 0.95 * high), high, 4);
  const { y, marks } = valueAxis(levels, SPAN, width, figure);
  const time = timeAxis(endS, SPAN[0], width);
  const pixels = ([seconds, value]) => [time.x(seconds), y(value)];
  const line = (points, kind) => svg("path", { d: polyline(staircase(points, endS).map(pixels)), class: `series ${kind}` });
  const key = (x, kind, text) => [svg("path", { d: `M${x} 6h20`, class: `series ${kind}` }), svg("text", { x: x + 25, y: 10 }, text)];
  const best = `best plan ${figure(plans.at(-1)[1])}`;
  const bound = bounds.length ? `bound ${figure(bounds.at(-1)[1])}` : "no bound yet";
  return chart(
    width,
    SPAN[0] + 22,
    `${best}, ${bound}`,
    marks,
    time.marks,
    clipped(SPAN, width, line(plans, "best"), bounds.length > 0 && line(bounds, "bound")),
    key(LEFT, "best", best),
    key(LEFT + 140, "bound", bound),
  );
}
