// Plays the cell on the service's simulated station. The page asks for one segment at a time, and so sets the pace.

import { pause, post, Problem, put, remove } from "../api.js";
import { SHOWN_SEGMENTS } from "../charts/history.js";
import { GrantStrip } from "../charts/grant-strip.js";
import { button, byId, fill } from "../dom.js";
import { reworded } from "../editing/wording.js";
import { counted, duration, percent, quantity } from "../format.js";
import { range, sum } from "../numbers.js";
import { audience, closeScreen, openScreen, showHistory, showMessage, showSegment, showState, showWarnings } from "./screen.js";

// Segments that are shorter than this are played in slow motion.
const LEAST_BEAT_S = 0.25;
const MOST_NAMES = 3;

const [strip, pauseButton] = [new GrantStrip(byId("live-grants")), byId("live-pause")];
/** Null while the run plays. In a pause it is a promise, with the function that ends the pause. */
let paused = null;

function setPaused(isPaused) {
  paused?.resolve();
  paused = null;
  if (isPaused) {
    const waiting = (paused = {});
    waiting.promise = new Promise((resolve) => (waiting.resolve = resolve));
  }
  pauseButton.textContent = isPaused ? "Resume" : "Pause";
  strip.setPaused(isPaused);
  showState(...(isPaused ? ["Paused", "paused"] : ["Running", "optimal"]));
}

/** Returns the means of the run so far. `totals` has each controller's sums over `count` segments. */
function figuresOf({ viewcast: ours, conventional: theirs }, count, isTuned) {
  const saving = 1 - ours.cost_w / theirs.cost_w || 0;
  const lost = (totals) => percent(Number((totals.lost_share / count).toPrecision(2)));
  return [
    [quantity(ours.power_w / count, "W"), `against ${quantity(theirs.power_w / count, "W")} for conventional multicast`],
    [lost(ours), `of segments lost, against ${lost(theirs)}`],
    isTuned && Number.isFinite(saving) && [`${Math.round(100 * Math.abs(saving))}%`, `${saving < 0 ? "dearer" : "saved"} so far, counting drop costs`],
  ].filter(Boolean);
}

/** Returns what has changed since the segment before, in words. */
function newsOf(users, before) {
  const stayed = (user, seat) => user.id === before[seat].id;
  const tell = (verb, which) => {
    const ids = which.map((user) => user.id);
    return ids.length > 0 && `${ids.length > MOST_NAMES ? ids.length.toLocaleString("en") : ids.join(", ")} ${verb}`;
  };
  return [
    tell("turned", users.filter((user, seat) => stayed(user, seat) && user.view !== before[seat].view)),
    tell("left", before.filter((_, seat) => !stayed(users[seat], seat))),
    tell("joined", users.filter((user, seat) => !stayed(user, seat))),
    tell("changed groups", users.filter((user, seat) => stayed(user, seat) && `${user.receives}` !== `${before[seat].receives}`)),
    tell("lost the segment", users.filter((user) => user.lost)),
  ].filter(Boolean);
}

function aboutRun(tunedOn) {
  const tuning = tunedOn
    ? `has the best settings that a search found on the first ${counted(tunedOn, "segment")}; tuned on the whole run, it could do somewhat better`
    : "is not tuned, as this cell is too large for that. It could do far better, so no saving is given";
  return [
    `Both controllers meet the same simulated channels and viewers. Conventional multicast ${tuning}.`,
    "A run can take more power than its plan, as viewers turn and their reports are late and biased.",
    "A viewer with a number in brackets has taken over a seat.",
  ].join(" ");
}

async function play(path, request, signal) {
  const { segment_s: segmentS, tuned_on_segments: tunedOn, warnings, segments_left: most } = await put(path, request, signal);
  const beatS = Math.max(segmentS, LEAST_BEAT_S);
  const zero = () => ({ power_w: 0, lost_share: 0, cost_w: 0 });
  const [history, totals] = [{ viewcast: [], conventional: [] }, { viewcast: zero(), conventional: zero() }];
  byId("live-about").textContent = aboutRun(tunedOn);
  showWarnings(warnings.map((warning) => reworded(warning, "", request.users)));
  pauseButton.disabled = false;
  setPaused(false);
  let [before, dueMs] = [null, 0];
  for (const count of range(most).map((place) => place + 1)) {
    const moves = Object.fromEntries(audience.moves);
    const segment = await post(`${path}/segments`, { moves }, signal);
    // The next segment is fetched while this one's grants scroll by, and waits here for its turn.
    await pause(Math.max(dueMs - performance.now(), 0) / 1000, signal);
    while (paused) await paused.promise;
    signal.throwIfAborted();
    dueMs = performance.now() + 1000 * beatS;
    for (const name of Object.keys(history)) {
      history[name] = [...history[name].slice(1 - SHOWN_SEGMENTS), { ...segment[name], endS: count * segmentS }];
      for (const field of Object.keys(totals[name])) totals[name][field] += segment[name][field];
    }
    audience.settle(moves);
    showSegment(segment.users, figuresOf(totals, count, tunedOn > 0));
    showHistory({ Viewcast: history.viewcast, "conventional multicast": history.conventional }, segmentS);
    strip.add(segment, beatS);
    const served = sum(segment.users.map((user) => Math.sign(user.receives.length)));
    const news = [`At ${duration(count * segmentS)}`, `${served} of ${counted(segment.users.length, "viewer")} served`];
    byId("live-news").textContent = [...news, ...newsOf(segment.users, before ?? segment.users)].join(" · ");
    before = segment.users;
  }
  throw new Problem(409, { detail: "The run has reached its longest length." });
}

async function run(draft) {
  const path = `v1/runs/page-${crypto.getRandomValues(new Uint32Array(2)).join("-")}`;
  const signal = openScreen("run", "Simulation", draft.grid, draft.base.users.map(({ id, view }) => ({ id, view, seat: id })));
  const end = () => remove(path).catch(() => {});
  signal.addEventListener("abort", end);
  addEventListener("pagehide", end, { signal });
  strip.clear();
  setPaused(false);
  pauseButton.disabled = true;
  showState("Starting", "waiting");
  fill(byId("live-news"), "Conventional multicast is first tuned for this cell, which takes about ten seconds.");
  try {
    await play(path, draft.energyRequest, signal);
  } catch (problem) {
    if (signal.aborted) return;
    if (!(problem instanceof Problem)) throw problem;
    pauseButton.disabled = true;
    showState("Stopped", "error");
    fill(byId("live-news"));
    const [{ detail, pointer }] = problem.errors;
    const cause = problem.status === 404 ? "The run has ended, after a long pause or with its service." : reworded(detail, pointer, draft.base.users);
    showMessage(cause, " ", button("Run again", () => run(draft)));
    end();
  }
}

export function connectRun(draft) {
  byId("run").addEventListener("click", () => run(draft));
  pauseButton.addEventListener("click", () => setPaused(!paused));
  draft.addEventListener("change", closeScreen);
}
