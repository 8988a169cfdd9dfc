// Shows an answer: its headline, its messages and its cards.

import { drawBuffers } from "./charts/buffers.js";
import { drawChannelStates } from "./charts/channel-states.js";
import { drawEnergy } from "./charts/energy.js";
import { drawGap } from "./charts/gap.js";
import { drawGrants } from "./charts/grants.js";
import { drawSegments } from "./charts/segments.js";
import { drawSlotShares } from "./charts/slot-shares.js";
import { drawTransmissions } from "./charts/transmissions.js";
import { button, byId, fill, fillFigures, html, note, resizing } from "./dom.js";
import { goToField, markFields } from "./editing/errors.js";
import { nameOf, reworded, userPositionOf } from "./editing/wording.js";
import { headline, howSolved, keyFigures, STATUSES, statusOf, warningsOf } from "./plan-text.js";

const MOST_ERRORS = 5;
const CARDS = ["energy", "gap", "states", "buffers", "shares", "segments", "grants", "on-air"];

export class Results {
  plan = null;
  #draft;
  #picture;
  #baselines = {};
  #solved = null;
  #cards = Object.fromEntries(CARDS.map((id) => [id, resizing(byId(id))]));

  constructor(draft, picture) {
    this.#draft = draft;
    this.#picture = picture;
  }

  /** Marks what is shown as out of date. The answers that follow are about this request. */
  expect(problem, request) {
    this.#solved = { problem, slotS: Number(request.radio.slot_s) };
    this.#baselines = {};
    byId("plan").setAttribute("aria-busy", true);
    byId("search-longer").hidden = byId("download-plan").disabled = byId("download-table").disabled = true;
  }

  showPlan(plan) {
    const { problem, slotS } = this.#solved;
    const reason = plan.reason && html("li", {}, reworded(plan.reason));
    this.#showAnswer(plan, [], headline(plan, problem), reason);
    fill(byId("warnings"), warningsOf(plan).map((warning) => html("li", {}, reworded(warning, "", this.#draft.base.users))));
    this.#showEnergy();
    this.#cards.gap((width) => drawGap(plan, problem, width));
    if (!plan.policy) return;
    this.#cards["on-air"](() => drawTransmissions(plan));
    for (const id of ["states", "buffers", "segments", "grants"]) this.#cards[id](() => note("Simulating…"));
    if (plan.policy.kind === "nr") this.#cards.shares((width) => drawSlotShares(plan, width));
    else if (!plan.transmissions.length) for (const id of ["states", "buffers"]) this.#cards[id](() => note("No view is on air."));
    else if (plan.schedule) this.#cards.states((width) => drawChannelStates(plan.schedule, slotS, width));
  }

  showBaseline(method, answer) {
    this.#baselines[method] = answer;
    this.#showEnergy();
  }

  showSimulation(simulation) {
    const { slotS } = this.#solved;
    const unless = (draw) => (simulation.failure ? () => note(`The simulation failed. ${simulation.failure}`) : draw);
    const { policy, transmissions, schedule, users } = this.plan;
    if (policy.kind === "nr") {
      this.#cards.segments(unless((width) => drawSegments(simulation, width)));
      this.#cards.grants(unless((width) => drawGrants(simulation, transmissions.map((sent) => sent.view), width)));
    } else if (transmissions.length) {
      // An unserved user has no buffer to draw.
      const served = simulation.users?.filter((_, position) => users[position].receives.length);
      this.#cards.buffers(unless((width) => drawBuffers({ ...simulation, users: served }, width)));
      if (!schedule) this.#cards.states(unless((width) => drawChannelStates(simulation.sample, slotS, width)));
    }
  }

  showProblem({ errors }, retry) {
    const users = this.#draft.base?.users;
    const item = (error) =>
      error.pointer
        ? html("li", {}, button(nameOf(error.pointer, users), () => goToField(this.#draft, error)), " ", reworded(error.detail, error.pointer, users))
        : html("li", {}, reworded(error.detail) || error.detail, " ", button("Try again", retry));
    const title = errors[0].pointer ? "The request has errors" : "The service gave no plan";
    this.#showAnswer(null, errors, title, errors.slice(0, MOST_ERRORS).map(item));
  }

  #showAnswer(plan, errors, title, messages) {
    this.plan = plan;
    byId("download-plan").disabled = !plan;
    byId("download-table").disabled = !plan?.users;
    byId("plan").setAttribute("aria-busy", false);
    byId("status").dataset.status = plan ? statusOf(plan) : "error";
    byId("status").textContent = STATUSES[byId("status").dataset.status];
    byId("headline").textContent = title;
    byId("how-solved").textContent = plan ? howSolved(plan) : "";
    fill(byId("messages"), messages);
    for (const id of ["warnings", "figures"]) fill(byId(id));
    for (const show of Object.values(this.#cards)) show(() => note("There is no plan to show."));
    if (!this.#draft.base) return;
    markFields(this.#draft, plan?.reason ? [{ pointer: "", detail: plan.reason }] : errors.filter((error) => error.pointer));
    this.#picture.show(plan, errors.map((error) => userPositionOf(error.pointer)));
  }

  #showEnergy() {
    const [plan, baselines, { problem }] = [this.plan, this.#baselines, this.#solved];
    fillFigures(byId("figures"), keyFigures(plan, baselines["server-synthesis"], problem));
    if (plan && plan.status !== "infeasible") this.#cards.energy((width) => drawEnergy(plan, baselines, problem, width));
  }
}
