// The dialog in which the whole request is edited or pasted.

import { post, Problem } from "../api.js";
import { byId, fill, html } from "../dom.js";
import { jsonText, locate, parseStrictly } from "../json-text.js";
import { isObject, problemOf } from "./draft.js";

const CHECK_S = 0.1;
const BUSY_CHECK_S = 2;
const box = byId("request-text");
const dialog = byId("request-dialog");

function selectField(request, pointer) {
  const { number, start, end } = locate(request, pointer);
  box.value = jsonText(request);
  box.focus();
  box.setSelectionRange(start, end);
  box.scrollTop = (number - 3) * parseFloat(getComputedStyle(box).lineHeight);
}

function showErrors(request, errors) {
  const item = ({ pointer, detail }) => {
    const link = pointer && html("button", { type: "button", class: "inline" }, pointer);
    if (link) link.addEventListener("click", () => selectField(request, pointer));
    return html("li", {}, link, link && " ", detail);
  };
  fill(byId("request-errors"), errors.map(item));
  box.setAttribute("aria-invalid", errors.length > 0);
  if (errors[0]?.pointer) selectField(request, errors[0].pointer);
}

export function openRequest(request, errors = []) {
  box.value = request ? jsonText(request) : "";
  dialog.showModal();
  box.select();
  box.scrollTop = 0;
  showErrors(request, errors);
}

function check(request, limitS) {
  const solver = isObject(request.solver ?? {}) ? { ...request.solver, time_limit_s: limitS } : request.solver;
  return post(`v1/solve/${problemOf(request)}`, { ...request, solver });
}

/** The controls need a well-formed request, so the service checks it first with a very short solve. */
async function submit(use) {
  let request;
  try {
    request = parseStrictly(box.value.trim());
    if (!isObject(request)) throw new SyntaxError("A request is an object, in braces.");
    // A request may queue only for its time limit, so a busy service gets a longer one.
    await check(request, CHECK_S).catch((error) => (error.status === 503 ? check(request, BUSY_CHECK_S) : Promise.reject(error)));
  } catch (error) {
    const errors = error instanceof Problem ? error.errors : [{ detail: `This cannot be read as a request. ${error.message}` }];
    return showErrors(request, errors);
  }
  if (dialog.open) use(request);
  dialog.close();
}

export function pasteRequest(text) {
  openRequest(null);
  box.value = text;
  byId("request-form").requestSubmit();
}

export function connectRequestDialog(draft, use) {
  byId("open-request").addEventListener("click", () => openRequest(draft.request));
  byId("request-form").addEventListener("submit", (event) => {
    event.preventDefault();
    submit(use);
  });
  document.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text").trim();
    if (!text.startsWith("{") || document.activeElement.closest("input:not([type=range], [type=radio]), dialog")) return;
    event.preventDefault();
    pasteRequest(text);
  });
}
