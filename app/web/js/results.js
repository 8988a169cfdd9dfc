// Everything that the page says about an answer, apart from the main picture.

import { drawBuffers } from "./charts/buffers.js";
import { drawEnergy } from "./charts/energy.js";
import { drawGap } from "./charts/gap.js";
import { drawOnAir } from "./charts/on-air.js";
import { drawStates } from "./charts/states.js";
import { byId, fill, html, note, resizing } from "./dom.js";
import { goToField, markFields, userPositionOf } from "./editing/errors.js";
import { counted, objectiveFigure, quantity } from "./format.js";

const STATUSES = { optimal: "Optimal", feasible: "Feasible", infeasible: "Infeasible", no_plan: "No plan", error: "Not solved" };
const WITHOUT_PLAN = { infeasible: "No plan can serve this request", no_plan: "This method found no plan" };
const MOST_ERRORS = 5;

function headline(plan, problem) {
  if (plan.status in WITHOUT_PLAN) return WITHOUT_PLAN[plan.status];
  const figure = objectiveFigure(plan.objective, problem);
  if (problem === "utility") return `Total utility ${figure}`;
  return `${figure}${plan.objective_error ? ` ± ${quantity(plan.objective_error, "J")}` : ""} a slot`;
}

function howSolved(plan) {
  const size = plan.users && `${counted(plan.users.length, "user")}, ${counted(plan.transmissions.length, "view")} on air`;
  const policy = plan.policy && `${plan.policy.kind} policy`;
  return [size, policy, `${plan.method} in ${quantity(plan.solve_time_s, "s")}`].filter(Boolean).join(" · ");
}

export class Results {
  plan = null;
  #draft;
  #picture;
  #errors = [];
  #baselines = {};
  #solved = null;
  #cards = Object.fromEntries(["energy", "gap", "states", "buffers", "on-air"].map((id) => [id, resizing(byId(id))]));

  constructor(draft, picture) {
    this.#draft = draft;
    this.#picture = picture;
    draft.addEventListener("select", () => markFields(draft, this.#errors));
  }

  /** What is shown now is out of date, and what follows is about this request. */
  expect(problem, request) {
    this.#solved = { problem, slotS: Number(request.radio.slot_s) };
    this.#baselines = {};
    byId("plan").setAttribute("aria-busy", true);
    byId("search-longer").hidden = true;
  }

  showPlan(plan) {
    const { problem, slotS } = this.#solved;
    const reason = plan.reason && html("li", {}, plan.reason);
    // The advice to post a job is for callers of the API; the page has a button for it.
    const warnings = plan.warnings.filter((warning) => !warning.includes("/v1/jobs/"));
    this.#settle(plan, [], headline(plan, problem), reason);
    fill(byId("warnings"), warnings.map((warning) => html("li", {}, warning)));
    this.#showEnergy();
    this.#cards.gap((width) => drawGap(plan, problem, width));
    if (!plan.policy) return;
    this.#cards["on-air"](() => drawOnAir(plan));
    this.#cards.states((width) => (plan.schedule ? drawStates(plan.schedule, slotS, width) : note("Simulating…")));
    this.#cards.buffers(() => note("Simulating…"));
  }

  showBaseline(method, answer) {
    this.#baselines[method] = answer;
    this.#showEnergy();
  }

  showSimulation(simulation) {
    const { slotS } = this.#solved;
    const unless = (draw) => (simulation.failure ? () => note(`The simulation failed. ${simulation.failure}`) : draw);
    this.#cards.buffers(unless((width) => drawBuffers(simulation, width)));
    if (!this.plan.schedule) this.#cards.states(unless((width) => drawStates(simulation.sample, slotS, width)));
  }

  showProblem({ errors }, retry) {
    const button = (text, action) => Object.assign(html("button", { class: "inline" }, text), { onclick: action });
    const item = (error) =>
      error.pointer
        ? html("li", {}, button(error.pointer, () => goToField(this.#draft, error)), " ", error.detail)
        : html("li", {}, error.detail, " ", button("Try again", retry));
    const title = errors[0].pointer ? "The request needs mending" : "The service gave no plan";
    this.#settle(null, errors, title, errors.slice(0, MOST_ERRORS).map(item));
  }

  #settle(plan, errors, title, messages) {
    this.plan = plan;
    this.#errors = errors;
    byId("plan").setAttribute("aria-busy", false);
    byId("status").dataset.status = plan?.status ?? "error";
    byId("status").textContent = STATUSES[byId("status").dataset.status];
    byId("headline").textContent = title;
    byId("how-solved").textContent = plan ? howSolved(plan) : "";
    fill(byId("messages"), messages);
    fill(byId("warnings"));
    for (const show of Object.values(this.#cards)) show(() => note("There is no plan to show."));
    if (!this.#draft.base) return;
    markFields(this.#draft, errors);
    this.#picture.show(plan, errors.map((error) => userPositionOf(error.pointer)));
  }

  #showEnergy() {
    const [plan, baselines, { problem }] = [this.plan, this.#baselines, this.#solved];
    if (plan && plan.status !== "infeasible") this.#cards.energy((width) => drawEnergy(plan, baselines, problem, width));
  }
}
