// A dropped or chosen file: a channel log becomes a channel, and a request is solved.

import { postLog, Problem } from "../api.js";
import { byId, fill, html } from "../dom.js";
import { counted, rounded } from "../format.js";
import { isMeasured, referenceDbm, setReferenceDbm } from "./channels.js";
import { pasteRequest } from "./paste.js";

const ROUTE = "v1/channels/estimate";
const LEVELS = 16;
const USUAL_POWER_DBM = 20;
const KIND_BY_NAME = [[/snr|sinr/i, "snr_db"], [/cqi/i, "cqi"], [/gain.*db/i, "gains_db"], [/gain/i, "gains"]];

const [dialog, column, kind, power, scope, error] = ["dialog", "column", "kind", "power", "for", "error"].map((name) => byId(`log-${name}`));

function suggestKind() {
  kind.value = KIND_BY_NAME.find(([pattern]) => pattern.test(column.value))?.[1] ?? kind.value;
  power.disabled = !isMeasured(kind.value);
}

/** Asked for no column, the service names those that the file has. */
async function listColumns(file) {
  const refusal = await postLog(ROUTE, file).catch((problem) => problem);
  const names = refusal.body?.columns ?? [];
  error.textContent = names.length ? "" : refusal.message;
  fill(column, names.map((name) => html("option", { value: name }, name)));
  column.value = KIND_BY_NAME.flatMap(([pattern]) => names.filter((name) => pattern.test(name)))[0] ?? names[0];
  suggestKind();
}

async function open(draft, file) {
  if (/\.json$/i.test(file.name)) return pasteRequest(await file.text());
  const isJoint = Boolean(draft.base.joint_channel);
  byId("log-name").textContent = file.name;
  Object.assign(scope.options[0], { textContent: `user ${draft.selection[0].id}`, disabled: isJoint });
  scope.value = isJoint ? "all" : "one";
  power.value = rounded(referenceDbm(draft.request.radio) ?? USUAL_POWER_DBM, 6);
  byId("log-form").onsubmit = (event) => {
    event.preventDefault();
    apply(draft, file).catch((problem) => {
      if (!(problem instanceof Problem)) throw problem;
      error.textContent = problem.errors.map((fault) => fault.detail).join(" ");
    });
  };
  await listColumns(file);
  dialog.showModal();
}

async function apply(draft, file) {
  const query = new URLSearchParams({ column: column.value, kind: kind.value, levels: LEVELS });
  const { channel, samples, skipped, warnings } = await postLog(`${ROUTE}?${query}`, file);
  if (!dialog.open) return;
  // The log is the channel as it is now, so the path loss that was added so far must not lie on top of it.
  draft.settlePathLoss();
  const { base } = draft;
  if (isMeasured(kind.value)) setReferenceDbm(base.radio, power.valueAsNumber);
  if (scope.value === "one") draft.selection[0].channel = channel;
  else {
    delete base.joint_channel;
    for (const user of base.users) delete user.channel;
    base.user_defaults = { ...base.user_defaults, channel };
  }
  dialog.close();
  const read = `${counted(samples, "sample")}, ${skipped.toLocaleString("en")} skipped`;
  byId("log-read").textContent = `Read ${column.value} of ${file.name} for ${scope.selectedOptions[0].text}: ${read}. ${warnings.join(" ")}`;
  draft.changed();
}

export function connectLog(draft) {
  const chooser = byId("log-file");
  byId("choose-log").addEventListener("click", () => chooser.click());
  chooser.addEventListener("change", () => {
    if (chooser.files.length) open(draft, chooser.files[0]);
    chooser.value = "";
  });
  column.addEventListener("change", suggestKind);
  kind.addEventListener("change", () => (power.disabled = !isMeasured(kind.value)));
  draft.addEventListener("load", () => (byId("log-read").textContent = ""));
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", name === "dragover");
      if (name === "drop" && draft.base) open(draft, event.dataTransfer.files[0]);
    });
  }
}
