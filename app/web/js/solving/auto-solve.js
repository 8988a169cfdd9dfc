// Solving as you go. A change withdraws everything that was asked about the request before it.

import { pause, post, Problem } from "../api.js";
import { BASELINES } from "../charts/energy.js";
import { byId } from "../dom.js";
import { clamp } from "../numbers.js";
import { hideJob, runJob } from "./job.js";

const DEBOUNCE_S = 0.15;
const QUICK_S = 2;
const LONGEST_JOB_S = 86400;
const SAME_OBJECTIVE = 1e-4;
const PLAYED_S = 60;
const SAMPLE_SLOTS = 64;

/** A minute of playback, unless short slots or many users would make that slow. */
function slotsToPlay({ radio, users }) {
  return Math.round(clamp(PLAYED_S / radio.slot_s, 100, clamp(100_000 / users.length, 600, 20_000)));
}

const withSolver = (request, changes) => ({ ...request, solver: { ...request.solver, ...changes } });

/** The plan stands even if a call that only explains it fails. */
const orFailure = (answer) =>
  answer.catch((error) => {
    if (error instanceof Problem) return { failure: error.message };
    throw error;
  });

/** One request's way from a quick solve to a job, with the baselines and the simulation beside it. */
class Run {
  #simulating = new AbortController();

  constructor(problem, request, results, signal) {
    Object.assign(this, { problem, request, results, signal });
    // A limit that no job takes is posted as it is, for the service to refuse at its field.
    const limitS = Number(request.solver?.time_limit_s);
    this.isLong = limitS > QUICK_S && limitS <= LONGEST_JOB_S;
    this.quick = this.isLong ? withSolver(request, { time_limit_s: QUICK_S }) : request;
    signal.addEventListener("abort", () => this.#simulating.abort());
  }

  async start() {
    await pause(DEBOUNCE_S, this.signal);
    const plan = await this.#solve(this.quick);
    const isUnfinished = plan.stopped_by === "time_limit" && plan.status !== "optimal";
    const shown = this.#show(plan);
    byId("search-longer").hidden = !isUnfinished || this.isLong;
    // A job starts afresh, so its first plans can be worse than the one on show.
    const offer = (found) => this.#isWorse(found, plan) || this.#show(found);
    await Promise.all([
      shown.then(() => plan.status !== "infeasible" && this.#compare(plan)),
      isUnfinished && this.isLong && runJob(this.problem, this.request, this.signal, offer),
    ]);
  }

  #isWorse(found, plan) {
    if (plan.objective === null || found.status === "optimal") return false;
    if (found.objective === null) return true;
    const loss = this.problem === "energy" ? found.objective - plan.objective : plan.objective - found.objective;
    return loss > SAME_OBJECTIVE * plan.objective + plan.objective_error + found.objective_error;
  }

  #solve(request) {
    return post(`v1/solve/${this.problem}`, request, this.signal);
  }

  async #show(plan) {
    this.results.showPlan(plan);
    this.#simulating.abort();
    const { signal } = (this.#simulating = new AbortController());
    if (!plan.policy) return;
    const playing = { slots: slotsToPlay(this.request), sample_slots: plan.schedule ? 0 : SAMPLE_SLOTS };
    const body = { ...this.quick, ...playing, policy: plan.policy };
    try {
      this.results.showSimulation(await orFailure(post("v1/simulate", body, signal)));
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  /** One after the other, so that a page never holds more than one of the service's workers. */
  async #compare(plan) {
    for (const method of Object.keys(BASELINES)) {
      const request = withSolver(this.quick, { method, allocator: undefined, warm_start: undefined });
      this.results.showBaseline(method, plan.method === method ? plan : await orFailure(this.#solve(request)));
    }
  }
}

export function solveAsYouGo(draft, results) {
  let current = new AbortController();

  async function solve() {
    current.abort();
    const controller = (current = new AbortController());
    hideJob();
    results.expect(draft.problem, draft.request);
    try {
      await new Run(draft.problem, draft.request, results, controller.signal).start();
    } catch (error) {
      if (controller.signal.aborted) return;
      if (!(error instanceof Problem)) throw error;
      controller.abort();
      results.showProblem(error, solve);
    }
  }

  draft.addEventListener("change", solve);
}
