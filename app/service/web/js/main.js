// Joins the page's parts, and opens on the cell of the link or else on the first example.

import { get, Problem } from "./api.js";
import { showCompiling } from "./compiling.js";
import { copyAsCurl } from "./curl.js";
import { byId, fill, html } from "./dom.js";
import { connectCellControls } from "./editing/cell-controls.js";
import { Draft } from "./editing/draft.js";
import { connectErrors } from "./editing/errors.js";
import { connectFields } from "./editing/fields.js";
import { connectFiles } from "./editing/files.js";
import { connectLogDialog } from "./editing/log-dialog.js";
import { connectRequestDialog } from "./editing/request-dialog.js";
import { connectUsers } from "./editing/users.js";
import { connectViewerList } from "./editing/viewer-list.js";
import { jsonText } from "./json-text.js";
import { connectKey } from "./key.js";
import { connectCells } from "./live/cells.js";
import { connectRun } from "./live/run.js";
import { Picture } from "./picture/picture.js";
import { Results } from "./results.js";
import { download } from "./saving/download.js";
import { connectLink, savedCell } from "./saving/link.js";
import { downloadUsers } from "./saving/table.js";
import { connectUndo } from "./saving/undo.js";
import { solveOnChange } from "./solving/auto-solve.js";
import { connectCapacity } from "./solving/capacity.js";
import { connectJobList, refreshJobs } from "./solving/job-list.js";

const draft = new Draft();
const results = new Results(draft, new Picture(draft, byId("picture")));
const examples = byId("example");
let loading = new AbortController();

/** Runs `open` in place of any loading that is under way, and offers to try again if the service fails. */
async function load(open) {
  loading.abort();
  const { signal } = (loading = new AbortController());
  try {
    if (!examples.length) {
      const listed = (await get("v1/examples", signal)).filter(({ route }) => route.includes("/solve/"));
      const options = listed.map(({ name, summary }) => html("option", { title: summary }, name));
      fill(examples, options, html("option", { value: "", hidden: "" }));
      refreshJobs();
    }
    await open(signal);
  } catch (error) {
    if (error instanceof Problem) results.showProblem(error, () => load(open));
    else if (!signal.aborted) throw error;
  }
}

const openExample = async (name, signal) => draft.load(await get(`v1/examples/${name}`, signal), name);

async function openAddress(signal) {
  let isDamaged = false;
  try {
    const saved = await savedCell();
    if (saved) draft.restore(saved, { startsJob: false });
  } catch {
    isDamaged = true;
  }
  if (!draft.base) await openExample(examples.options[0].value, signal);
  byId("damaged-link").hidden = !isDamaged;
}

connectFields(draft);
connectCellControls(draft, () => results.plan);
connectUsers(draft);
connectErrors(draft);
connectLogDialog(draft);
connectFiles(draft);
connectViewerList(draft);
connectCapacity(draft);
connectRun(draft);
connectCells();
connectRequestDialog(draft, (request) => {
  loading.abort();
  draft.load(request);
});
connectUndo(draft);
connectLink(draft);
connectJobList();
connectKey(refreshJobs);
solveOnChange(draft, results);

draft.addEventListener("change", () => {
  byId("controls").inert = byId("download-request").disabled = false;
  byId("damaged-link").hidden = true;
  const isExample = [...examples.options].some(({ value }) => value === draft.example);
  if (examples.length) examples.lastChild.text = isExample ? `${draft.example}, edited` : "your own request";
  examples.value = isExample && !draft.isEdited ? draft.example : "";
  byId("example-summary").textContent = examples.selectedOptions[0]?.title ?? "";
  for (const element of document.querySelectorAll("[data-link]")) {
    element.hidden = (element.dataset.link === "nr") !== draft.isNr;
    // Safari shows hidden options.
    if (element.matches("option")) element.disabled = element.hidden;
  }
});
examples.addEventListener("change", () => {
  const name = examples.value;
  load((signal) => openExample(name, signal));
});
addEventListener("hashchange", () => load(openAddress));
byId("controls").addEventListener("submit", (event) => event.preventDefault());
byId("copy-curl").addEventListener("click", () => draft.base && copyAsCurl(draft.problem, draft.request));
byId("download-request").addEventListener("click", () => download("request.json", jsonText(draft.request)));
byId("download-plan").addEventListener("click", () => download("plan.json", JSON.stringify(results.plan)));
byId("download-table").addEventListener("click", () => downloadUsers("plan.csv", results.plan.users));
for (const button of document.querySelectorAll("[data-close]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}

load(openAddress);
showCompiling();
