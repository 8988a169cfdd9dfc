// Energy by part, for the plan and for both baselines.

import { html, note, svg, tooltip } from "../dom.js";
import { objectiveFigure, quantity, times } from "../format.js";
import { least, most, sum } from "../numbers.js";
import { chart } from "./axes.js";

const ROW = 46;
const BAR = 16;
// One baseline can cost millions of times the plan, which would leave the other bars invisible.
const WIDEST_RATIO = 4;
const PARTS = ["transmission", "server synthesis", "user synthesis"];
export const BASELINES = { "server-synthesis": "Only the server synthesises", "user-synthesis": "Only users synthesise" };

const paint = (part) => part.replace(" ", "-");

/** The users' part counts with its weight β, so that the parts add up to the total. */
const partsOf = ({ transmission, server_synthesis: server, weighted_total: total, user_synthesis: user }) => [
  transmission,
  server,
  user && Math.max(0, total - transmission - server),
];

function verdict(answer, plan, problem) {
  if (!answer) return "solving…";
  if (answer.failure) return "not solved";
  if (!answer.energy_j) return "no plan";
  const total = quantity(answer.energy_j.weighted_total, "J");
  if (problem === "utility") return `${total} · utility ${objectiveFigure(answer.objective, problem)}`;
  return answer === plan || !plan.objective ? total : `${total} · ${times(answer.objective / plan.objective)}`;
}

/** A bar that is too long for the scale is broken, and keeps its proportions. */
function bar(parts, y, width, fullJ) {
  const pixelsPerJoule = width / Math.max(fullJ, sum(parts));
  const isBroken = sum(parts) > fullJ * (1 + 1e-9);
  const gash = isBroken && svg("path", { d: `M${0.8 * width} ${y - 2}l-7 ${BAR + 4}m7 0l7 ${-BAR - 4}`, class: "gash" });
  const pieces = parts.map((joules, index) =>
    svg(
      "rect",
      { x: sum(parts.slice(0, index)) * pixelsPerJoule, y, width: joules * pixelsPerJoule, height: BAR, class: paint(PARTS[index]) },
      tooltip(`${PARTS[index]}: ${quantity(joules, "J")}`),
    ),
  );
  return [pieces, gash];
}

function legend(plan) {
  const parts = plan.energy_j && partsOf(plan.energy_j);
  const item = (part, index) =>
    html("li", {}, svg("svg", {}, svg("rect", { x: 2, y: 2, width: 14, height: 14, rx: 2, class: paint(part) })), part, parts && ` ${quantity(parts[index], "J")}`);
  return html("ul", { class: "legend" }, PARTS.map(item));
}

/** `baselines` maps each method to its plan, or to a `failure`, as they arrive. */
export function drawEnergy(plan, baselines, problem, width) {
  const rows = [["This plan", plan], ...Object.entries(BASELINES).map(([method, name]) => [name, baselines[method]])];
  const totals = rows.flatMap(([, answer]) => answer?.energy_j?.weighted_total ?? []);
  const fullJ = Math.min(most(totals), WIDEST_RATIO * least(totals));
  const marks = rows.map(([name, answer], row) => {
    const y = row * ROW + 13;
    return svg(
      "g",
      { class: "energy-row" },
      (answer?.failure ?? answer?.reason) && tooltip(answer.failure ?? answer.reason),
      svg("text", { y, class: row ? "name" : "strong" }, name),
      svg("text", { x: width, y, class: "strong end" }, verdict(answer, plan, problem)),
      svg("rect", { y: y + 6, width, height: BAR, class: "track" }),
      answer?.energy_j && bar(partsOf(answer.energy_j), y + 6, width, fullJ),
    );
  });
  const summary = rows.map(([name, answer]) => `${name}: ${verdict(answer, plan, problem)}.`).join(" ");
  const wasCut = Object.values(baselines).some((answer) => answer.stopped_by === "time_limit");
  return [
    chart(width, rows.length * ROW - 6, summary, marks),
    legend(plan),
    note(`User synthesis counts with its weight β.${wasCut ? " A baseline stopped at its time limit, and may have a better plan." : ""}`),
  ];
}
