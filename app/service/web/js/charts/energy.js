// Energy by part, for the plan and for both baselines.

import { html, note, svg, tooltip } from "../dom.js";
import { counted, objectiveFigure, quantity, times } from "../format.js";
import { least, most, sum } from "../numbers.js";
import { unservedUsers } from "../plan-text.js";
import { chart } from "./axes.js";
import { legendItem } from "./colours.js";

const ROW = 46;
const BAR = 16;
const OUT_OF_REACH_RATIO = 1000;
// One baseline can cost hundreds of times the plan, which would leave the other bars invisible.
const WIDEST_RATIO = 4;
const PARTS = ["transmission", "server synthesis", "user synthesis", "drop costs"];
export const BASELINES = { "server-synthesis": "Only the server synthesises", "user-synthesis": "Only users synthesise" };

const classOf = (part) => part.replace(" ", "-");

/** Returns the energy by part. The users' part counts with its weight β, so that the parts add up to the total. */
const partsOf = ({ transmission, server_synthesis: server, weighted_total: total, user_synthesis: user, drop_costs: drops = 0 }) => [
  transmission,
  server,
  user && Math.max(0, total - transmission - server - drops),
  drops,
];

/** A baseline is out of reach if it has no plan within the request's limits, or only one that no radio could power. */
function isOutOfReach(answer, plan) {
  if (!answer || answer === plan || answer.failure) return false;
  if (!answer.energy_j) return answer.stopped_by === "finished";
  return plan.energy_j?.weighted_total > 0 && answer.energy_j.transmission > OUT_OF_REACH_RATIO * plan.energy_j.weighted_total;
}

function resultText(answer, plan, problem) {
  if (!answer) return "solving…";
  if (answer.failure) return "not solved";
  if (isOutOfReach(answer, plan)) return "out of reach";
  if (!answer.energy_j) return "no plan";
  const total = quantity(answer.energy_j.weighted_total, "J");
  if (problem === "utility") return `${total} · utility ${objectiveFigure(answer.objective, problem)}`;
  return answer === plan || !plan.objective ? total : `${total} · ${times(answer.objective / plan.objective)}`;
}

/** Returns a sentence on what a baseline's figure does not show, if there is any such thing. */
function remark(name, answer, plan) {
  if (isOutOfReach(answer, plan)) {
    const cause = answer.energy_j ? `it would take over ${OUT_OF_REACH_RATIO.toLocaleString("en")} times this plan's energy` : "it has no plan within the request's limits";
    return `${name}: ${cause}.`;
  }
  const unserved = answer?.users ? unservedUsers(answer).length : 0;
  return unserved !== unservedUsers(plan).length && answer?.users && `${name}: ${counted(unserved, "user")} unserved.`;
}

/** A bar that is too long for the scale is broken, and keeps its proportions. */
function bar(parts, y, width, fullJ) {
  const pixelsPerJoule = width / (Math.max(fullJ, sum(parts)) || 1);
  const isBroken = sum(parts) > fullJ * (1 + 1e-9);
  const breakMark = isBroken && svg("path", { d: `M${0.8 * width} ${y - 2}l-7 ${BAR + 4}m7 0l7 ${-BAR - 4}`, class: "break-mark" });
  const pieces = parts.map((joules, index) =>
    svg(
      "rect",
      { x: sum(parts.slice(0, index)) * pixelsPerJoule, y, width: joules * pixelsPerJoule, height: BAR, class: classOf(PARTS[index]) },
      tooltip(`${PARTS[index]}: ${quantity(joules, "J")}`),
    ),
  );
  return [pieces, breakMark];
}

function legend(plan, hasDrops) {
  const parts = plan.energy_j && partsOf(plan.energy_j);
  const item = (part, index) => legendItem({ class: classOf(part) }, part, parts && ` ${quantity(parts[index], "J")}`);
  return html("ul", { class: "legend" }, (hasDrops ? PARTS : PARTS.slice(0, -1)).map(item));
}

/** `baselines` maps each method to its plan, or to a `failure`, as they arrive. */
export function drawEnergy(plan, baselines, problem, width) {
  const rows = [["This plan", plan], ...Object.entries(BASELINES).map(([method, name]) => [name, baselines[method]])];
  const drawn = rows.map(([, answer]) => answer).filter((answer) => answer?.energy_j && !isOutOfReach(answer, plan));
  const totals = drawn.map((answer) => answer.energy_j.weighted_total);
  const fullJ = Math.min(most(totals), WIDEST_RATIO * least(totals));
  const marks = rows.map(([name, answer], row) => {
    const y = row * ROW + 13;
    return svg(
      "g",
      { class: "energy-row" },
      (answer?.failure ?? answer?.reason) && tooltip(answer.failure ?? answer.reason),
      svg("text", { y, class: row ? "name" : "strong" }, name),
      svg("text", { x: width, y, class: "strong end" }, resultText(answer, plan, problem)),
      svg("rect", { y: y + 6, width, height: BAR, class: "track" }),
      drawn.includes(answer) && bar(partsOf(answer.energy_j), y + 6, width, fullJ),
    );
  });
  const summary = rows.map(([name, answer]) => `${name}: ${resultText(answer, plan, problem)}.`).join(" ");
  const wasCut = Object.values(baselines).some((answer) => answer.stopped_by === "time_limit");
  const remarks = [
    "User synthesis counts with its weight β.",
    ...rows.slice(1).map(([name, answer]) => remark(name, answer, plan)),
    wasCut && "A baseline stopped at its time limit, and may have a better plan.",
  ];
  return [
    chart(width, rows.length * ROW - 6, summary, marks),
    legend(plan, drawn.some((answer) => answer.energy_j.drop_costs > 0)),
    note(remarks.filter(Boolean).join(" ")),
  ];
}
