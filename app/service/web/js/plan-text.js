// Puts a plan's status, its result and its unserved users into words.

import { counted, objectiveFigure, percent, quantity } from "./format.js";
import { grouped } from "./numbers.js";

export const STATUSES = { optimal: "Optimal", feasible: "Feasible", infeasible: "Infeasible", no_plan: "No plan", error: "Not solved", unserved: "Nobody is served" };
const WITHOUT_PLAN = { infeasible: "No plan can serve this request", no_plan: "This method found no plan" };
const UNSERVED_REASONS = {
  out_of_coverage: "out of coverage",
  no_capacity: "no room on the air",
  over_budget: "no room in the server's budget",
  too_costly: "dearer to serve than to drop",
  not_selected: "left out by the selection",
  live: "in no group for this segment",
};
const MOST_NAMES = 12;

export const unservedReason = (code) => UNSERVED_REASONS[code] ?? code;

export const unservedUsers = (plan) => plan.users?.filter((user) => !user.receives.length) ?? [];

/** Returns the key in `STATUSES`. A plan that serves nobody may be optimal, but that is not what matters in it. */
export const statusOf = (plan) => (plan.users?.every((user) => !user.receives.length) ? "unserved" : plan.status);

/** Returns what a plan saves against `baseline`, which sends every wanted view as it is, and what that figure is. */
function saving(plan, baseline, problem) {
  const against = "against sending every wanted view";
  if (!baseline?.energy_j) return baseline ? ["–", "saved: no plan was found that sends every wanted view"] : ["…", `saved ${against}`];
  const share = plan.objective / baseline.objective - 1 || 0;
  const words = problem === "utility" ? ["less utility", "more utility"] : ["saved", "dearer"];
  const figure = problem === "energy" && share < -0.99 ? "over 99%" : percent(Math.round(100 * Math.abs(share)) / 100);
  const isWorse = problem === "utility" ? share < -0.005 : share > 0.005;
  const drops = plan.energy_j.drop_costs || baseline.energy_j.drop_costs ? ", counting drop costs" : "";
  return [figure, `${words[Number(isWorse === (problem === "energy"))]} ${against}${drops}`];
}

/** Returns the figures that the page leads with, each with its meaning: users served, mean power and the saving. */
export function keyFigures(plan, baseline, problem) {
  if (!plan?.policy) return [];
  const { transmission, server_synthesis: server, user_synthesis: user } = plan.energy_j;
  const [all, served] = [plan.users.length, plan.users.length - unservedUsers(plan).length];
  const figures = [
    [`${served.toLocaleString("en")} of ${all.toLocaleString("en")}`, "users served"],
    [quantity((transmission + server + user) / plan.policy.radio.slot_s, "W"), "to send and synthesise"],
  ];
  return served ? [...figures, saving(plan, baseline, problem)] : figures;
}

export function headline(plan, problem) {
  if (plan.status in WITHOUT_PLAN) return WITHOUT_PLAN[plan.status];
  const figure = objectiveFigure(plan.objective, problem);
  if (problem === "utility") return `Total utility ${figure}`;
  return `${figure}${plan.objective_error ? ` ± ${quantity(plan.objective_error, "J")}` : ""} a slot`;
}

export function howSolved(plan) {
  const size = plan.users && `${counted(plan.users.length, "user")}, ${counted(plan.transmissions.length, "view")} on air`;
  const policy = plan.policy && (plan.policy.kind === "nr" ? "5G NR" : `${plan.policy.kind} policy`);
  return [size, policy, `${plan.method} in ${quantity(plan.solve_time_s, "s")}`].filter(Boolean).join(" · ");
}

/** Returns a sentence for each reason that users are unserved, and then the plan's other warnings. */
export function warningsOf(plan) {
  const unserved = [...grouped(unservedUsers(plan), (user) => user.unserved_reason)].map(([code, users]) => {
    const more = users.length > MOST_NAMES ? ` and ${(users.length - MOST_NAMES).toLocaleString("en")} more` : "";
    return `Unserved, ${unservedReason(code)}: ${users.slice(0, MOST_NAMES).map((user) => user.id).join(", ")}${more}.`;
  });
  // The advice to post a job is for callers of the API, as the page has a button for it.
  const isRepeated = (warning) => warning.includes("/v1/jobs/") || /^The plan leaves .* users unserved: /.test(warning);
  return [...unserved, ...plan.warnings.filter((warning) => !isRepeated(warning))];
}
