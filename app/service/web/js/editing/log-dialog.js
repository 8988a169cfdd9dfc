// The dialog that previews channel logs and chooses how they are read.

import { pause, postFiles, Problem } from "../api.js";
import { button, byId, fill, html, table } from "../dom.js";
import { counted, rounded } from "../format.js";
import { isMeasured, referenceDbm } from "./channels.js";
import { typedValue } from "./fields.js";
import { applyEstimate, estimateReport } from "./log-users.js";
import { reworded } from "./wording.js";

const ROUTE = "v1/channels/estimate";
// Four users with 8 states each have 4,096 joint states, the most that the paper's link plans exactly.
const LEVELS = { one: 16, several: 8, joint: 256 };
const USUAL_POWER_DBM = 20;
const RETRY_S = 1.5;
// The preview takes only the options that say how the file is laid out.
const LAYOUT_OPTIONS = ["decimal", "separator", "header_line", "encoding", "sheet"];

const [dialog, column, kind, by, time, power, scope, more, error] = ["dialog", "column", "kind", "by", "time", "power", "for", "options", "error"].map((name) => byId(`log-${name}`));

const CHOICES = [more, column, kind, by, time, power];

let files = [];
let preview = null;
let usersRead = 0;
let reading = new AbortController();
/** The logs in use: their files and choices, and the cell before and after, so that reading them anew starts from the former. */
let applied = null;

const option = (value, text) => html("option", { value }, text);
const hasSeveralUsers = () => files.length > 1 || Boolean(by.value) || usersRead > 1;
// Unlike in a URL, a plus sign or a percent sign stands for itself here.
const moreOptions = () => more.value.split("&").filter((part) => part.trim()).map((part) => /^([^=]*)=?(.*)$/.exec(part).slice(1).map((text) => text.trim()));

/** Runs one step of reading, which withdraws the step before it. Returns its result, or null after showing its error. */
async function attempt(step) {
  reading.abort();
  const { signal } = (reading = new AbortController());
  error.textContent = "";
  dialog.setAttribute("aria-busy", true);
  try {
    return await step(signal);
  } catch (problem) {
    if (signal.aborted) return null;
    if (!(problem instanceof Problem)) throw problem;
    error.textContent = problem.errors.map((fault) => reworded(fault.detail)).join(" ");
    fill(byId("log-estimate"));
    if (problem.mayPass) pause(RETRY_S).then(() => signal.aborted || (dialog.open && attempt(step)));
    return null;
  } finally {
    if (!signal.aborted) dialog.setAttribute("aria-busy", false);
  }
}

/** Lists the first file's columns, and preselects what the service suggests, which is never an uplink column. */
async function readPreview(signal) {
  const query = new URLSearchParams([["preview", true], ...moreOptions().filter(([name]) => LAYOUT_OPTIONS.includes(name))]);
  const answer = await postFiles(`${ROUTE}?${query}`, files.slice(0, 1), signal);
  const isSame = JSON.stringify(answer.preview) === JSON.stringify(preview);
  preview = answer.preview;
  if (isSame) return;
  const options = () => preview.map((entry) => option(entry.column, entry.column + (entry.is_uplink ? " (uplink)" : "")));
  const { suggested } = answer;
  fill(column, option("", "Choose one"), options());
  fill(by, option("", files.length > 1 ? "a file for each" : "one user"), options());
  fill(time, option("", "fade independently"), options());
  [column.value, kind.value, by.value] = [suggested.column ?? "", suggested.kind ?? "", suggested.by ?? ""];
  if (suggested.where && !more.value.includes("where=")) more.value = [more.value, `where=${suggested.where}`].filter(Boolean).join("&");
  const columns = { Column: (entry) => entry.column, "First values": (entry) => entry.values.join("   ") };
  // The columns that look like a channel come first, as a base station's log has dozens of others.
  fill(byId("log-preview"), table(columns, [...preview].sort((a, b) => !a.kind - !b.kind), "preview"));
}

function showChoices(draft) {
  const isJoint = Boolean(draft.base.joint_channel);
  const choices = hasSeveralUsers()
    ? [["replace", "the cell's only users"], !isJoint && !time.value && ["add", "users added to the cell"]]
    : [!isJoint && ["one", `user ${draft.selection[0].id}`], ["all", "every user"], !isJoint && ["add", "a new user"]];
  const chosen = scope.value;
  fill(scope, choices.filter(Boolean).map(([value, text]) => option(value, text)));
  if ([...scope.options].some(({ value }) => value === chosen)) scope.value = chosen;
  time.closest(".field").hidden = !hasSeveralUsers();
  power.disabled = byId("log-power-note").hidden = !isMeasured(kind.value);
}

/** Returns the estimate for the chosen options and shows it, or null while a choice is missing. */
async function readEstimate(draft, signal) {
  showChoices(draft);
  if (!column.value || !kind.value) {
    fill(byId("log-estimate"));
    return null;
  }
  const joinOn = hasSeveralUsers() ? time.value : "";
  const levels = LEVELS[joinOn ? "joint" : hasSeveralUsers() && !draft.isNr ? "several" : "one"];
  const given = moreOptions();
  const chosen = Object.entries({ column: column.value, kind: kind.value, by: by.value, time: joinOn, levels });
  const query = new URLSearchParams([...chosen.filter(([name, value]) => value && !(name === "levels" && given.some(([other]) => other === name))), ...given]);
  const estimate = await postFiles(`${ROUTE}?${query}`, files, signal);
  if (!estimate.users) throw new Problem(422, { detail: "Choose the column in its own field, not under More options." });
  usersRead = estimate.users.length;
  showChoices(draft);
  fill(byId("log-estimate"), estimateReport(estimate));
  return estimate;
}

function apply(draft, estimate) {
  if (applied?.files === files && applied.after === draft.saved()) draft.restore(applied.before);
  const before = draft.saved();
  applyEstimate(draft, estimate, { scope: scope.value, kind: kind.value, powerDbm: typedValue(power.value) });
  applied = { files, choices: CHOICES.map((field) => field.value), scope: scope.value, before, after: draft.saved() };
  const source = files.length > 1 ? counted(files.length, "log") : files[0].name;
  const measured = isMeasured(kind.value) ? `, taken as measured at ${power.value} dBm` : "";
  const samples = `${counted(estimate.samples, "sample")}, ${estimate.skipped.toLocaleString("en")} skipped`;
  byId("log-read").textContent = `Read ${column.value} of ${source} as ${kind.selectedOptions[0].text}${measured}: ${samples}.`;
  fill(byId("log-report"), estimateReport(estimate));
  [byId("logs").hidden, byId("list").hidden] = [false, true];
}

const readAll = (draft) => attempt((signal) => readPreview(signal).then(() => readEstimate(draft, signal)));

function reset(chosen) {
  [files, preview, usersRead] = [chosen, null, 0];
  for (const element of [column, by, time, scope, ...["preview", "estimate", "reading"].map((name) => byId(`log-${name}`))]) fill(element);
  more.value = "";
  power.setCustomValidity("");
  byId("log-name").textContent = files.length > 4 ? counted(files.length, "file") : files.map((file) => file.name).join(", ");
}

/** Several logs whose column is evident become the cell's users at once. The dialog asks about others, if they look like logs. */
export async function openLogs(draft, chosen) {
  const status = byId("log-reading");
  reset(chosen);
  power.value = rounded(referenceDbm(draft.base.radio) ?? USUAL_POWER_DBM, 6);
  fill(status, `Reading ${byId("log-name").textContent}…`);
  const estimate = await readAll(draft);
  if (files !== chosen) return;
  fill(status);
  if (dialog.open) return;
  if (estimate && files.length > 1) apply(draft, estimate);
  else if (preview?.some((entry) => entry.kind)) dialog.showModal();
  else {
    const cause = error.textContent || "No column in it is named like a channel.";
    const named = cause.includes(files[0].name) ? cause : `${files[0].name} was not used. ${cause}`;
    const choose = () => {
      dialog.showModal();
      readAll(draft);
    };
    fill(status, html("span", { class: "error" }, named), " ", button("Say how to read it", choose));
    status.scrollIntoView({ block: "nearest" });
  }
}

export function connectLogDialog(draft) {
  const refresh = () => attempt((signal) => readEstimate(draft, signal));
  column.addEventListener("change", () => {
    kind.value = preview.find((entry) => entry.column === column.value)?.kind ?? kind.value;
    refresh();
  });
  for (const field of [kind, by, time]) field.addEventListener("change", refresh);
  more.addEventListener("change", () => readAll(draft));
  // Enter reads the file anew, even while the form cannot be submitted for want of a column.
  more.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    readAll(draft);
  });
  byId("log-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    const estimate = await readAll(draft);
    if (!estimate || !dialog.open) return;
    dialog.close();
    apply(draft, estimate);
  });
  power.addEventListener("input", () => power.setCustomValidity(typeof typedValue(power.value) === "number" ? "" : "Give a number of dBm."));
  byId("reread-logs").addEventListener("click", () => {
    reset(applied.files);
    more.value = applied.choices[0];
    dialog.showModal();
    attempt(async (signal) => {
      await readPreview(signal);
      CHOICES.forEach((field, place) => (field.value = applied.choices[place]));
      fill(scope, option(applied.scope));
      return readEstimate(draft, signal);
    });
  });
  draft.addEventListener("load", () => (byId("logs").hidden = true));
}
