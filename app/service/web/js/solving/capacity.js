// Finds the cell's capacity when asked, and after a list of viewers has been read. It takes too long to follow each change.

import { post, Problem } from "../api.js";
import { button, byId, fill, fillFigures, html, note, table } from "../dom.js";
import { reworded } from "../editing/wording.js";
import { counted, quantity } from "../format.js";
import { downloadUsers } from "../saving/table.js";

const SCHEMES = { viewcast: "Viewcast", cameras_only: "Cameras only", plain_multicast: "Plain multicast", unicast: "Unicast, one layer" };
const [card, start] = ["capacity", "find-capacity"].map(byId);
let finding = new AbortController();

function drawCapacity(answer, rateBps) {
  const [count, rate] = [(viewers) => viewers.toLocaleString("en"), (bps) => quantity(bps, "bit/s")];
  const schemes = { viewcast: answer, ...answer.baselines };
  const span = (fields, format) => (name) => [...new Set(fields.map((field) => format(schemes[name][field])))].join(" to ");
  const columns = {
    Scheme: (name) => SCHEMES[name],
    Viewers: span(["viewers", "viewers_bound"], count),
    "Rate for all": span(["rate_bps", "rate_bound_bps"], rate),
  };
  const figures = [
    [`${count(answer.viewers)} of ${count(answer.users.length)}`, `viewers can be served at ${rate(rateBps)}`],
    [rate(answer.rate_bps), "is the highest rate found for all"],
  ];
  const notes = [
    "A range runs from what was reached to a proven bound.",
    "A viewer counts if its mean rate is enough, so at capacity fades can still cost it video.",
    answer.viewers_playing !== null && `In a simulated live cell, a segment reaches ${counted(answer.viewers_playing, "viewer")} whole, on average.`,
    answer.stopped_by !== "finished" && "The search ran out of time, which may leave the ranges wide.",
  ];
  return [
    fillFigures(html("dl", { class: "figures" }), figures),
    html("div", { class: "scrolling", tabindex: 0 }, table(columns, Object.keys(SCHEMES))),
    note([notes.filter(Boolean).join(" "), " ", button("Download who is served", () => downloadUsers("capacity.csv", answer.users))]),
  ];
}

function reset(...content) {
  finding.abort();
  fill(card, content);
  return (finding = new AbortController()).signal;
}

async function find(draft) {
  const signal = reset(html("progress", { "aria-label": "Finding the capacity" }));
  const request = draft.energyRequest;
  try {
    fill(card, drawCapacity(await post("v1/capacity", request, signal), Number(request.video.rate_bps)));
  } catch (problem) {
    if (signal.aborted) return;
    if (!(problem instanceof Problem)) throw problem;
    const [{ detail, pointer }] = problem.errors;
    const needsLimit = detail.startsWith("With no power limit");
    const cause = needsLimit ? "With no power limit, any rate reaches everyone. Give one under “Video, radio and synthesis”." : reworded(detail, pointer, draft.base.users);
    fill(card, html("p", { class: "error" }, cause));
  }
}

export function connectCapacity(draft) {
  start.addEventListener("click", () => draft.base && find(draft));
  draft.addEventListener("list", () => find(draft));
  draft.addEventListener("change", () => reset(note("The most viewers at this rate, and the highest rate for all, beside three simpler schemes.")));
}
