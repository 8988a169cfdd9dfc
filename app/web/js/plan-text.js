// Puts a plan's status, its result and its unserved users into words.

import { counted, objectiveFigure, quantity } from "./format.js";
import { grouped } from "./numbers.js";

export const STATUSES = { optimal: "Optimal", feasible: "Feasible", infeasible: "Infeasible", no_plan: "No plan", error: "Not solved" };
const WITHOUT_PLAN = { infeasible: "No plan can serve this request", no_plan: "This method found no plan" };
const UNSERVED_REASONS = {
  out_of_coverage: "out of coverage",
  no_capacity: "no room on the air",
  over_budget: "no room in the server's budget",
  too_costly: "dearer to serve than to drop",
  not_selected: "left out by the selection",
};
const MOST_NAMES = 12;

export const unservedReason = (code) => UNSERVED_REASONS[code] ?? code;

export const unservedUsers = (plan) => plan.users?.filter((user) => !user.receives.length) ?? [];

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
