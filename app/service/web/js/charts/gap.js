// How far from the best the plan can be, at most.

import { html, note, svg } from "../dom.js";
import { objectiveFigure, percent } from "../format.js";
import { chart } from "./axes.js";

const ENDINGS = {
  finished: "",
  time_limit: " The search stopped at its time limit.",
  cancelled: " The search was cancelled.",
  not_yet: " The search goes on.",
};

export function drawGap(plan, problem, width) {
  if (plan.gap === null) return note(`${plan.objective === null ? "There is no plan to measure." : "No bound is proven."}${ENDINGS[plan.stopped_by]}`);
  const [objective, bound] = [plan.objective, plan.bound].map((value) => objectiveFigure(value, problem));
  const isUtility = problem === "utility";
  const claim = `No plan, by any method, can ${isUtility ? "have more utility" : "cost less"} than the bound.`;
  const edge = (1 - plan.gap) * width;
  const [lower, upper] = isUtility ? [`plan ${objective}`, `bound ${bound}`] : [`bound ${bound}`, `plan ${objective}`];
  const error = plan.objective_error ? ` The gap counts the estimate's error of ${objectiveFigure(plan.objective_error, problem)}.` : "";
  return [
    html("p", { class: "figure" }, percent(plan.gap)),
    chart(
      width,
      76,
      `${lower}, ${upper}`,
      svg("rect", { y: 28, width: edge, height: 16, class: "proven" }),
      svg("rect", { x: edge, y: 28, width: width - edge, height: 16, class: "open" }),
      svg("path", { d: `M${width - 1} 22v22M${Math.min(edge, width - 1)} 28v22`, class: "pin" }),
      svg("text", { x: width, y: 17, class: "strong end" }, upper),
      svg("text", { x: edge, y: 65, class: edge > 110 ? "strong end" : "strong" }, lower),
    ),
    note(`${claim}${plan.status === "optimal" ? " This one is proven optimal." : ENDINGS[plan.stopped_by]}${error}`),
  ];
}
