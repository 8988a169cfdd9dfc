// Solves the request after each change. A change withdraws everything that was asked about the request before it.

import { pause, post, Problem } from "../api.js";
import { BASELINES } from "../charts/energy.js";
import { byId } from "../dom.js";
import { duration } from "../format.js";
import { clamp } from "../numbers.js";
import { earlierJob, hideJob, runJob } from "./job.js";

const DEBOUNCE_S = 0.15;
const QUICK_S = 2;
const LONGEST_JOB_S = 86400;
const SAME_OBJECTIVE = 1e-4;
const PLAYED_S = 60;
const SAMPLE_SLOTS = 64;
const LONG_SEARCH_S = 600;
const NR_SEGMENTS = 20;
const NR_USER_SLOTS = 2e6;
const MOST_GRANT_SLOTS = 2000;

/** Returns how much to play: a minute, or 20 segments of an NR plan, and less where that would be slow. */
function simulationFields({ policy, users, schedule }) {
  const slotS = policy.radio.slot_s;
  if (policy.kind === "nr") {
    const segmentSlots = Math.max(1, Math.round(policy.segment_s / slotS));
    const segments = clamp(Math.floor(NR_USER_SLOTS / users.length / segmentSlots), 1, NR_SEGMENTS);
    return { slots: Math.min(segments * segmentSlots, 1e6), grant_slots: Math.min(segmentSlots, MOST_GRANT_SLOTS) };
  }
  const slots = Math.round(clamp(PLAYED_S / slotS, 100, clamp(100_000 / users.length, 600, 20_000)));
  return { slots, sample_slots: schedule ? 0 : SAMPLE_SLOTS };
}

const withSolver = (request, changes) => ({ ...request, solver: { ...request.solver, ...changes } });

/** The plan stands even if a call that only explains it fails. */
const orFailure = (answer) =>
  answer.catch((error) => {
    if (error instanceof Problem) return { failure: error.message };
    throw error;
  });

/** Makes the calls for one request: a quick solve, its simulation, the baselines and, if it needs one, a job. */
class SolveSequence {
  #simulating = new AbortController();

  constructor(problem, request, results, signal) {
    Object.assign(this, { problem, request, results, signal });
    // A limit that no job takes is posted as it is, for the service to refuse at its field.
    const limitS = Number(request.solver?.time_limit_s);
    this.isLong = limitS > QUICK_S && limitS <= LONGEST_JOB_S;
    this.quick = this.isLong ? withSolver(request, { time_limit_s: QUICK_S }) : request;
    signal.addEventListener("abort", () => this.#simulating.abort());
  }

  async start(startsJob) {
    await pause(DEBOUNCE_S, this.signal);
    const plan = await this.#solve(this.quick);
    const isUnfinished = plan.stopped_by === "time_limit" && plan.status !== "optimal";
    const shown = this.#show(plan);
    const resumed = startsJob ? null : earlierJob(this.request);
    const runsJob = isUnfinished && this.isLong && (startsJob || resumed !== null);
    byId("search-longer").hidden = !isUnfinished || runsJob;
    byId("search-longer").textContent = `Search for ${this.isLong ? duration(Number(this.request.solver.time_limit_s)) : "10 minutes"} as a job`;
    // A job starts afresh, so its first plans can be worse than the one on show.
    const offer = (found) => this.#isWorse(found, plan) || this.#show(found);
    const offerAgain = () => (byId("search-longer").hidden = this.results.plan?.stopped_by === "finished");
    await Promise.all([
      shown.then(() => plan.status !== "infeasible" && this.#compare(plan)),
      runsJob && runJob(this.problem, this.request, this.signal, offer, resumed).then(offerAgain),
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
    const body = { ...this.quick, ...simulationFields(plan), policy: plan.policy };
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

export function solveOnChange(draft, results) {
  let current = new AbortController();

  async function solve() {
    current.abort();
    const controller = (current = new AbortController());
    hideJob();
    results.expect(draft.problem, draft.request);
    try {
      await new SolveSequence(draft.problem, draft.request, results, controller.signal).start(draft.startsJob);
    } catch (error) {
      if (controller.signal.aborted) return;
      if (!(error instanceof Problem)) throw error;
      controller.abort();
      results.showProblem(error, solve);
    }
  }

  draft.addEventListener("change", solve);
  byId("search-longer").addEventListener("click", () => {
    const { solver } = draft.base;
    if (!(solver?.time_limit_s > QUICK_S)) draft.base.solver = { ...solver, time_limit_s: LONG_SEARCH_S };
    draft.changed();
  });
}
