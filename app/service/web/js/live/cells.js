// Lists the caller's live cells, and shows one while its own controller runs it. It only ever reads.

import { get, pause, Problem } from "../api.js";
import { button, byId, fillRows, note, table } from "../dom.js";
import { counted, percent, quantity } from "../format.js";
import { sum } from "../numbers.js";
import { audience, openScreen, showHistory, showMessage, showSegment, showState, showWarnings } from "./screen.js";

const REFRESH_S = 1;
// Listing thousands of users would take the service from the cell's own calls.
const MOST_USERS = 300;

const [dialog, list] = ["cells-dialog", "cell-list"].map(byId);

/** Gives `show` each answer of a path, and `fail` each error. It goes on unless the error will last. */
async function poll(path, signal, show, fail) {
  try {
    for (;;) {
      try {
        if (!document.hidden) show(await get(path, signal));
      } catch (problem) {
        if (!(problem instanceof Problem)) throw problem;
        fail(problem);
        if (!problem.mayPass && problem.status !== 404) return;
      }
      await pause(REFRESH_S, signal);
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

function showCell({ cameras, subdivisions, segment_s: segmentS, user_count: count, users, recent, plan, warnings }) {
  const segments = recent.map((one) => ({
    endS: (one.segment + 1) * segmentS,
    power_w: one.transmission_w + one.synthesis_w,
    lost_share: one.users && one.expected_lost / one.users,
  }));
  const mean = (field) => sum(segments.map((one) => one[field])) / segments.length;
  const over = `on average in the last ${counted(segments.length, "segment")}`;
  const served = plan ? [[`${plan.served.toLocaleString("en")} of ${plan.users.toLocaleString("en")}`, "users served"]] : [];
  const means = segments.length ? [[quantity(mean("power_w"), "W"), over], [percent(mean("lost_share")), "of segments believed lost"]] : [];
  audience.grid = { subdivisions, size: (cameras - 1) * subdivisions + 1 };
  showSegment(users, [...served, ...means]);
  showHistory({ Viewcast: segments }, segmentS);
  showWarnings(warnings);
  const news = plan
    ? `Segment ${plan.segment} · ${counted(plan.views.length, "view")} on air · ${plan.regrouped} changed groups`
    : `No segment has begun · ${counted(count, "user")}`;
  byId("live-news").textContent = news + (users.length < count ? ` · a sample of ${users.length} is drawn` : "");
}

function watch(id) {
  dialog.close();
  const signal = openScreen("watch", `Cell ${id}`, null);
  byId("live-about").textContent = "These are the cell's own counts. Its grants go only to its station. A hollow user has turned since its groups were made.";
  showState("Opening", "waiting");
  let lastSlot;
  const show = (cell) => {
    showState(...(cell.next_slot === null || cell.next_slot === lastSlot ? ["No calls", "paused"] : ["Live", "optimal"]));
    lastSlot = cell.next_slot;
    showMessage();
    showCell(cell);
  };
  poll(`v1/cells/${id}?max_users=${MOST_USERS}`, signal, show, ({ status, message }) => {
    showState(status === 404 ? "Ended" : "No answer", "error");
    showMessage(status === 404 ? "This cell has ended. It will show again if its controller makes it anew." : message);
  });
}

const COLUMNS = {
  Cell: ({ id }) => button(id, () => watch(id)),
  Users: (cell) => cell.user_count.toLocaleString("en"),
  Served: ({ plan }) => plan?.served.toLocaleString("en") ?? "–",
  "Views on air": ({ plan }) => plan?.views.length ?? "–",
};

function showList({ cells }) {
  byId("cells-error").textContent = "";
  const fresh = cells.length ? table(COLUMNS, cells) : note("No controller is running a cell on this service with your key. One makes a cell with PUT /v1/cells/{id}.");
  fillRows(list, fresh, cells.map((cell) => cell.id));
}

export function connectCells() {
  byId("open-cells").addEventListener("click", () => {
    const listing = new AbortController();
    dialog.addEventListener("close", () => listing.abort(), { once: true });
    dialog.showModal();
    poll("v1/cells", listing.signal, showList, (problem) => (byId("cells-error").textContent = problem.message));
  });
}
