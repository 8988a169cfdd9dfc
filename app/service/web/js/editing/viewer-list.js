// Makes a spreadsheet's viewers the cell's users.

import { post, Problem } from "../api.js";
import { button, byId, fill, html } from "../dom.js";
import { counted } from "../format.js";
import { openLogs } from "./log-dialog.js";
import { reworded } from "./wording.js";

// 10,000 rows need far less, so a larger file is a log.
const MOST_BYTES = 2 ** 22;
// These errors come only from a file that has a column of views. Any other file may still be a log.
const LIST_FAULT = /^(Row \d|No row with|The list has|The columns .* both seem)/;
const fading = byId("list-fading");
let reading = new AbortController();
/** The file in use and its decimal mark, so that it can be read with another fading. */
let used = null;

const base64Of = (file) =>
  new Promise((resolve) => {
    const reader = Object.assign(new FileReader(), { onloadend: () => resolve(reader.result?.split("base64,").at(-1) ?? "") });
    reader.readAsDataURL(file);
  });

function apply(draft, file, { users, warnings }) {
  users.forEach((user, position) => (user.id ??= String(position + 1)));
  // A list gives the channels as they are now, so the path loss that was added so far is taken back.
  if (users.some((user) => user.channel)) draft.extraLossDb = 0;
  // A quality level that was chosen for all would hide the list's own.
  if (users.some((user) => user.max_distance != null)) draft.quality[draft.problem] = null;
  if (users[0].channel) delete draft.base.joint_channel;
  Object.assign(draft, { selection: [users[0]], example: null });
  draft.base.users = users;
  draft.changed();
  byId("list-read").textContent = `The cell's users are now the ${counted(users.length, "viewer")} of ${file.name}.`;
  fill(byId("list-warnings"), warnings.map((warning) => html("li", {}, warning)));
  [byId("list").hidden, byId("logs").hidden] = [false, true];
  draft.dispatchEvent(new Event("list"));
}

function showError(draft, file, [{ detail, pointer }]) {
  const isAmbiguous = detail.includes("decimal=");
  const cause = isAmbiguous ? detail.replace(/ Give decimal=.*/, "") : reworded(detail, pointer.replace(/^\/cell/, ""));
  const offers = isAmbiguous
    ? ["comma", "point"].map((mark) => [button(`It has a decimal ${mark}`, () => openFile(draft, file, mark)), " "])
    : button("Read it as a channel log", () => openLogs(draft, [file]));
  fill(byId("log-reading"), html("span", { class: "error" }, `${file.name} was not used. ${cause}`), " ", offers);
  byId("log-reading").scrollIntoView({ block: "nearest" });
}

/** Reads one file as a list of viewers, or as a channel log if it has no column of views. */
export async function openFile(draft, file, decimal) {
  reading.abort();
  const { signal } = (reading = new AbortController());
  if (file.size > MOST_BYTES) return openLogs(draft, [file]);
  fill(byId("log-reading"), `Reading ${file.name}…`);
  try {
    const answer = await post("v1/users/import", { cell: { ...draft.base, users: [] }, base64: await base64Of(file), fading: fading.value, decimal }, signal);
    fill(byId("log-reading"));
    used = { file, decimal };
    apply(draft, file, answer);
  } catch (problem) {
    if (signal.aborted) return;
    if (!(problem instanceof Problem)) throw problem;
    if (problem.errors[0].pointer || LIST_FAULT.test(problem.message)) showError(draft, file, problem.errors);
    else openLogs(draft, [file]);
  }
}

export function connectViewerList(draft) {
  fading.addEventListener("change", () => openFile(draft, used.file, used.decimal));
  draft.addEventListener("load", () => (byId("list").hidden = true));
  draft.addEventListener("change", () => reading.abort());
}
