// Errors, shown at the field whose edit caused them, or else at the fields that they point to.

import { byId, html } from "../dom.js";
import { openRequest } from "./request-dialog.js";
import { fieldOf, nameOf, reworded, userPositionOf } from "./wording.js";

const VALUE_FIELDS = "input:not([type]), select[data-pointer]";

let errors = [];
/** The field that was edited when the request last had no error. */
let blamed = null;

function clear() {
  for (const input of byId("controls").querySelectorAll("[aria-invalid]")) {
    byId(input.getAttribute("aria-errormessage")).remove();
    for (const name of ["aria-invalid", "aria-errormessage", "aria-describedby"]) input.removeAttribute(name);
  }
}

function mark(input, text) {
  if (!input || input.hasAttribute("aria-invalid")) return;
  const id = `${input.id}-error`;
  input.closest(".field").after(html("p", { id, class: "error" }, text));
  input.setAttribute("aria-invalid", true);
  for (const name of ["aria-errormessage", "aria-describedby"]) input.setAttribute(name, id);
  input.closest("details")?.setAttribute("open", "");
}

/** Shows these errors, or the last ones again. One with no pointer is the reason why there is no plan. */
export function markFields(draft, latest = errors) {
  errors = latest;
  if (!errors.length) blamed = null;
  clear();
  const { users } = draft.base;
  const selected = users.indexOf(draft.selection[0]);
  // The user fields show one user, so only the errors of that one appear at them.
  const ownField = ({ pointer }) => (fieldOf(pointer)?.id.startsWith("user-") && userPositionOf(pointer) !== selected ? undefined : fieldOf(pointer));
  const isMoved = blamed !== null && !errors.some((error) => ownField(error) === blamed);
  for (const input of byId("controls").querySelectorAll("input:invalid")) mark(input, input.validationMessage);
  for (const [place, error] of errors.entries()) {
    const text = reworded(error.detail, error.pointer, users);
    if (place || !isMoved) mark(ownField(error), text);
    else mark(blamed, error.pointer && fieldOf(error.pointer) !== blamed ? `${nameOf(error.pointer, users)}: ${text}` : text);
  }
}

/** Go to the field of an error: in the controls where it has one, and else in the request's text. */
export function goToField(draft, error) {
  const user = draft.base.users[userPositionOf(error.pointer)];
  draft.select(user ? [user] : draft.selection);
  const input = fieldOf(error.pointer);
  if (input && !input.disabled) input.focus();
  else openRequest(draft.request, [error]);
}

export function connectErrors(draft) {
  byId("controls").addEventListener("input", ({ target }) => {
    if (!errors.length) blamed = target.matches(VALUE_FIELDS) ? target : null;
  });
  draft.addEventListener("load", () => (blamed = null));
  draft.addEventListener("select", () => {
    blamed = null;
    markFields(draft);
  });
}
