// The service's errors, shown at the fields that they point to.

import { byId, html } from "../dom.js";
import { isWithin } from "../json-text.js";
import { openRequest } from "./request-dialog.js";

const USER_POINTER = /^\/users\/(\d+)/;

export const userPositionOf = (pointer) => Number(pointer.match(USER_POINTER)?.[1] ?? -1);

function fieldOf(pointer) {
  const general = pointer.replace(USER_POINTER, "/users/*");
  const pointersOf = ({ dataset }) => (dataset.pointer ?? dataset.errorPointers).split(" ");
  return [...document.querySelectorAll("[data-pointer], [data-error-pointers]")].find((input) =>
    pointersOf(input).some((outer) => isWithin(general, outer)),
  );
}

function clear() {
  for (const input of byId("controls").querySelectorAll("[aria-invalid]")) {
    byId(input.getAttribute("aria-errormessage")).remove();
    for (const name of ["aria-invalid", "aria-errormessage", "aria-describedby"]) input.removeAttribute(name);
  }
}

/** The user fields show one user, so only the errors of that one appear at them. */
export function markFields(draft, errors) {
  clear();
  const selected = draft.base.users.indexOf(draft.selection[0]);
  for (const { pointer, detail } of errors) {
    const input = fieldOf(pointer);
    const isOfAnotherUser = input?.id.startsWith("user-") && userPositionOf(pointer) !== selected;
    if (!input || isOfAnotherUser || input.hasAttribute("aria-invalid")) continue;
    const id = `${input.id}-error`;
    input.closest(".field").after(html("p", { id, class: "error" }, detail));
    input.setAttribute("aria-invalid", true);
    for (const name of ["aria-errormessage", "aria-describedby"]) input.setAttribute(name, id);
    input.closest("details")?.setAttribute("open", "");
  }
}

/** Go to the field of an error: in the controls where it has one, and else in the request's text. */
export function goToField(draft, error) {
  const input = fieldOf(error.pointer);
  const user = draft.base.users[userPositionOf(error.pointer)];
  if (user) draft.select([user]);
  if (input && !input.disabled && !input.closest("[hidden]")) input.focus();
  else openRequest(draft.request, [error]);
}
