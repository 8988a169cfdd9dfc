// A long search as a job: its progress, its plans as they improve, and cancel.

import { events, get, pause, post, Problem } from "../api.js";
import { drawSearch } from "../charts/search.js";
import { byId, fill, html, resizing } from "../dom.js";
import { duration, percent } from "../format.js";
import { refreshJobs } from "./job-list.js";

const RECONNECT_S = 1;
const STORED_AS = "viewcast-job";
const PLAN_EVERY_S = 1.5;
const STATES = { queued: "Queued", running: "Running", succeeded: "Finished", failed: "Failed", cancelled: "Cancelled" };

const [card, status, bar, cancelButton] = ["search", "search-state", "search-progress", "cancel-job"].map(byId);
const showChart = resizing(byId("search-chart"));

const isActive = (job) => job.state === "queued" || job.state === "running";

/** A request may be too large to store, so a hash of it says which one a job is for. */
const hashOf = (request) => [...JSON.stringify(request)].reduce((hash, letter) => (31 * hash + letter.codePointAt(0)) | 0, 0);

/** Returns the id of the job that this tab last started, if that was for this request. */
export function earlierJob(request) {
  const stored = JSON.parse(sessionStorage.getItem(STORED_AS));
  return stored?.hash === hashOf(request) ? stored.id : null;
}

export function hideJob() {
  card.hidden = true;
}

function describe({ state, error, best, progress, progressed_at: progressedAt }, isHeldUp) {
  const parts = [
    STATES[state],
    `${duration(progress.elapsed_s)} of at most ${duration(progress.time_limit_s)}`,
    progress.fraction !== null && `${percent(progress.fraction)} searched`,
    state === "running" && progress.remaining_s !== null && `about ${duration(progress.remaining_s)} left`,
    isHeldUp && `no progress since ${new Date(progressedAt).toLocaleTimeString()}`,
    best?.gap != null && `gap ${percent(best.gap)}`,
    error,
  ];
  return parts.filter(Boolean).join(" · ");
}

function showJob(job, history, isHeldUp = false) {
  const { fraction, elapsed_s: elapsedS, time_limit_s: limitS } = job.progress;
  status.textContent = describe(job, isHeldUp);
  // A search ends when it has seen everything or used its time, whichever comes first.
  bar.value = Math.max(fraction ?? 0, elapsedS / limitS);
  bar.hidden = cancelButton.hidden = !isActive(job);
  showChart((width) => drawSearch(history, elapsedS, job.problem, width));
}

/** Follows the events to the end, and through a restart of the service. Each connection replays the history. */
async function follow(path, signal, onJob) {
  for (;;) {
    const history = [];
    try {
      for await (const { name, data } of events(`${path}/events`, signal)) {
        signal.throwIfAborted();
        if (name === "best") history.push(data);
        else onJob(data, history);
        if (name === "end") return;
      }
    } catch (error) {
      if (signal.aborted || (error instanceof Problem && error.status < 500)) throw error;
    }
    status.textContent = "The service is away, and keeps the job. Reconnecting…";
    await pause(RECONNECT_S, signal);
  }
}

async function watch(job, signal, onPlan) {
  const path = `v1/jobs/${job.id}`;
  const cancel = () => post(`${path}/cancel`).then(refreshJobs, (problem) => signal.aborted || (status.textContent = problem.message));
  // Nobody is left to read a search for a request that has changed.
  if (signal.aborted) return cancel();
  signal.addEventListener("abort", () => isActive(job) && cancel());
  cancelButton.onclick = cancel;
  fill(byId("search-job"), "The job is at ", html("code", {}, `/${path}`), ". Changing the request cancels it; closing this page does not.");
  showJob(job, []);

  let shownObjective = null;
  async function showBest() {
    const objective = job.best?.objective ?? null;
    if (objective === shownObjective) return;
    const plan = await get(`${path}/result`, signal).catch(() => null);
    if (plan && isActive(job)) {
      shownObjective = objective;
      onPlan(plan.job_state === "running" ? { ...plan, stopped_by: "not_yet" } : plan);
    }
  }
  const timer = setInterval(showBest, 1000 * PLAN_EVERY_S);
  try {
    await follow(path, signal, (latest, history) => {
      // The stream repeats a job that has not changed. Comparing the two needs no trust in the browser's clock.
      const isHeldUp = latest.state === "running" && Boolean(job.progressed_at) && latest.progressed_at === job.progressed_at;
      showJob((job = latest), history, isHeldUp);
    });
  } finally {
    clearInterval(timer);
  }
  if (job.state === "succeeded" || job.best) await onPlan(await get(`${path}/result`, signal));
}

/** Starts a job, or follows the one with this `id`. One that cannot run says so in its own card, and the quick plan stays. */
export async function runJob(problem, request, signal, onPlan, id) {
  card.hidden = false;
  bar.hidden = cancelButton.hidden = true;
  status.textContent = "Starting…";
  fill(byId("search-job"));
  showChart(() => []);
  try {
    // Without the signal: a job that was accepted must be heard of, or it could not be cancelled.
    const job = await (id ? get(`v1/jobs/${id}`, signal) : post(`v1/jobs/${problem}`, request));
    sessionStorage.setItem(STORED_AS, JSON.stringify({ id: job.id, hash: hashOf(request) }));
    refreshJobs();
    await watch(job, signal, onPlan);
    refreshJobs();
  } catch (error) {
    if (signal.aborted || !(error instanceof Problem)) throw error;
    status.textContent = error.message;
  }
}
