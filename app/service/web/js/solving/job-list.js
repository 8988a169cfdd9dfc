// Lists the caller's jobs, whoever started them, and shows, downloads or cancels each.

import { get, post, Problem } from "../api.js";
import { drawTransmissions } from "../charts/transmissions.js";
import { button, byId, fill, fillRows, html, note, resizing, table } from "../dom.js";
import { duration, objectiveFigure, percent } from "../format.js";
import { drawPicture } from "../picture/draw.js";
import { placeUsers, viewLine } from "../picture/layout.js";
import { headline, howSolved, STATUSES, statusOf, warningsOf } from "../plan-text.js";
import { download } from "../saving/download.js";

const PAGE = 20;
const MOST_LISTED = 100;
const REFRESH_MS = { open: 1500, closed: 5000 };

const [dialog, list, error] = ["jobs-dialog", "job-list", "jobs-error"].map(byId);
const showPicture = resizing(byId("job-picture"));
let limit = PAGE;
let timer = null;
let isStale = false;
let refreshing = new AbortController();

const isActive = (job) => job.state === "queued" || job.state === "running";

/** Returns a click handler that runs `action` and shows the service's error, if there is one. */
const reporting = (action) => () => {
  error.textContent = "";
  action().catch((problem) => {
    if (!(problem instanceof Problem)) throw problem;
    error.textContent = problem.message;
  });
};

/** The service does not give a job's request back, so the picture is made from the plan alone. */
function drawPlan(plan, width) {
  const subdivisions = plan.views.indexOf(2);
  const indexOf = (view) => Math.round((view - 1) * subdivisions);
  const users = plan.users.map(({ id, view, receives, unserved_reason: unserved }) => ({ id, index: indexOf(view), receives: receives.map(indexOf), unserved }));
  const line = viewLine({ size: plan.views.length, subdivisions }, width);
  const layout = placeUsers(users, line);
  byId("job-picture").setAttribute("height", layout.height);
  return drawPicture(layout, line);
}

async function showPlan(job) {
  const plan = await get(`v1/jobs/${job.id}/result`);
  byId("job-plan").hidden = false;
  byId("job-headline").textContent = `${plan.job_state === "succeeded" ? STATUSES[statusOf(plan)] : `Best plan so far, of a ${plan.job_state} job`}: ${headline(plan, job.problem)}`;
  byId("job-about").textContent = [`Job ${job.id}`, howSolved(plan), plan.reason].filter(Boolean).join(" · ");
  byId("job-picture").toggleAttribute("hidden", !plan.users);
  showPicture((width) => (plan.users ? drawPlan(plan, width) : []));
  fill(byId("job-details"), plan.users && [drawTransmissions(plan), warningsOf(plan).filter((text) => text.startsWith("Unserved")).map(note)]);
  byId("job-plan").scrollIntoView({ block: "nearest" });
}

function actions(job) {
  const path = `v1/jobs/${job.id}`;
  const save = async () => download(`plan-${job.id}.json`, JSON.stringify(await get(`${path}/result`)));
  const hasResult = job.best !== null || job.state === "succeeded";
  return [
    hasResult && [button("Show", reporting(() => showPlan(job))), " ", button("Download", reporting(save)), " "],
    isActive(job) && button("Cancel", reporting(() => post(`${path}/cancel`).then(refreshJobs))),
  ];
}

const COLUMNS = {
  Job: (job) => html("code", { title: `/v1/jobs/${job.id}` }, job.id.slice(0, 8)),
  State: (job) => [job.state, job.error && html("p", { class: "error" }, job.error)],
  Actions: actions,
  Started: (job) => new Date(job.created_at).toLocaleString(undefined, { dateStyle: "short", timeStyle: "short" }),
  Method: (job) => job.method,
  Searched: ({ progress }) => `${duration(progress.elapsed_s)} of ${duration(progress.time_limit_s)}`,
  "Best plan": ({ best, problem }) => best && `${problem === "utility" ? "utility " : ""}${objectiveFigure(best.objective, problem)}`,
  Gap: ({ best }) => best?.gap != null && percent(best.gap),
};

function showJobs(jobs) {
  const fresh = jobs.length ? table(COLUMNS, jobs, "jobs") : note("There are no jobs. A search becomes one when its time limit is over 2 s and it needs the time.");
  fillRows(list, fresh, jobs.map((job) => job.id));
}

/** Updates the list and the count on its button, and goes on doing so while the list is open or a job is active. */
export async function refreshJobs() {
  clearTimeout(timer);
  refreshing.abort();
  const { signal } = (refreshing = new AbortController());
  try {
    const { jobs, next_cursor: cursor } = await get(`v1/jobs?limit=${limit}`, signal);
    const active = jobs.filter(isActive).length;
    byId("active-jobs").textContent = active ? `${active} active` : "";
    byId("older-jobs").hidden = !cursor || limit >= MOST_LISTED;
    showJobs(jobs);
    if (isStale) error.textContent = "";
    isStale = false;
    if (dialog.open || active) timer = setTimeout(refreshJobs, REFRESH_MS[dialog.open ? "open" : "closed"]);
  } catch (problem) {
    if (signal.aborted) return;
    if (!(problem instanceof Problem)) throw problem;
    isStale = problem.mayPass;
    error.textContent = problem.message + (isStale ? " The list may be out of date, and will recover by itself." : "");
    if (isStale) timer = setTimeout(refreshJobs, REFRESH_MS[dialog.open ? "open" : "closed"]);
  }
}

export function connectJobList() {
  byId("open-jobs").addEventListener("click", () => {
    error.textContent = "";
    byId("job-plan").hidden = true;
    dialog.showModal();
    refreshJobs();
  });
  byId("older-jobs").addEventListener("click", () => {
    limit += PAGE;
    refreshJobs();
  });
}
