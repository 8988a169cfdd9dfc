// Draws the segments that each user played and lost in an NR simulation.

import { html, note, svg, tooltip } from "../dom.js";
import { counted, duration, shortened } from "../format.js";
import { clamp, sum } from "../numbers.js";
import { chart } from "./axes.js";
import { legendItem } from "./colours.js";

const MOST_ROWS = 16;
const NAME_WIDTH = 66;

function summaryOf({ users, segments, duration_s: durationS }) {
  const served = users.filter((user) => user.served);
  const lost = sum(served.map((user) => user.lost_segments));
  const setting = `${counted(segments, "segment")} in ${duration(durationS)} of simulated fading`;
  if (!served.length) return `${setting}: nobody is served.`;
  if (lost) return `${setting}: the served users lose ${lost.toLocaleString("en")} of their ${counted(served.length * segments, "segment")}.`;
  return `${setting}: ${served.length < users.length ? "no served user" : "nobody"} loses one.`;
}

/** A lost segment is taller as well as red, so that it does not depend on colour. */
function drawRow(user, y, height, width) {
  const step = (width - NAME_WIDTH) / user.played.length;
  const cell = (played, segment) => {
    const inset = played ? 0.2 * height : 0.5;
    const size = { width: step > 4 ? step - 1.5 : step, height: height - 2 * inset };
    return svg("rect", { x: NAME_WIDTH + segment * step, y: y + inset, ...size, rx: 1.5, class: played ? "played" : "lost" });
  };
  const textY = y + height / 2 + 4;
  return svg(
    "g",
    { class: "segment-row" },
    tooltip(`${user.id}: ${user.served ? `${counted(user.lost_segments, "segment")} lost` : "unserved"}`),
    svg("text", { x: NAME_WIDTH - 7, y: textY, class: "end" }, shortened(user.id)),
    user.served ? user.played.map(cell) : svg("text", { x: NAME_WIDTH, y: textY }, "unserved"),
  );
}

export function drawSegments(simulation, width) {
  const { users } = simulation;
  const isCut = users.length > MOST_ROWS;
  const shown = isCut ? [...users].sort((a, b) => b.served - a.served || b.lost_segments - a.lost_segments).slice(0, MOST_ROWS) : users;
  const height = clamp(130 / shown.length, 14, 20);
  const summary = summaryOf(simulation) + (isCut ? ` The rows are the ${MOST_ROWS} users that lose most.` : "");
  return [
    chart(width, shown.length * height, summary, shown.map((user, row) => drawRow(user, row * height, height, width))),
    html("ul", { class: "legend" }, legendItem({ class: "played", y: 5, height: 8 }, "played"), legendItem({ class: "lost" }, "lost")),
    note(summary),
  ];
}
