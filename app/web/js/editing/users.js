// The selected user's fields, and the buttons that add and remove users.

import { byId, fill, html } from "../dom.js";
import { counted, rounded } from "../format.js";
import { range, least } from "../numbers.js";
import { attenuated, channelOf, lossOf } from "./channels.js";
import { showValue, typedValue } from "./fields.js";

/** The least watched view, and among those the nearest to the middle. */
function leastWatchedIndex(draft) {
  const watchers = range(draft.grid.size).map(() => 0);
  for (const user of draft.base.users) if (draft.indexOf(user.view) in watchers) watchers[draft.indexOf(user.view)] += 1;
  const fewest = least(watchers);
  const offCentre = (index) => Math.abs(2 * index - draft.grid.size);
  return range(draft.grid.size).filter((index) => watchers[index] === fewest).sort((a, b) => offCentre(a) - offCentre(b))[0];
}

export function connectUsers(draft) {
  const [list, id, view, loss] = ["user", "user-id", "user-view", "user-loss"].map(byId);
  const selected = () => draft.selection[0];
  let listed = "";

  function show() {
    const { users } = draft.base;
    const ids = JSON.stringify(users.map((user) => user.id));
    if (ids !== listed) fill(list, users.map((user) => html("option", {}, user.id)));
    listed = ids;
    list.selectedIndex = users.indexOf(selected());
    byId("user-count").textContent = `of ${counted(users.length, "user")}`;
    byId("remove-user").disabled = users.length === 1;
    const lossDb = lossOf(channelOf(draft.base, selected()));
    loss.disabled = loss.closest(".field").hidden = lossDb === null;
    showValue(id, selected().id);
    showValue(view, selected().view);
    showValue(loss, lossDb === null ? null : rounded(lossDb + draft.extraLossDb, 4));
  }

  function onEdit(input, eventName, edit) {
    input.addEventListener(eventName, () => {
      draft.selection = [selected()];
      edit(selected());
      draft.changed();
    });
  }

  onEdit(id, "input", (user) => (user.id = id.value));
  onEdit(view, "input", (user) => (user.view = typedValue(view.value)));
  // Only once it is typed out: each step rescales the gains, and a half-typed figure could round them away.
  onEdit(loss, "change", (user) => {
    const channel = channelOf(draft.base, user);
    const changed = attenuated(channel, loss.valueAsNumber - draft.extraLossDb - lossOf(channel));
    if (Number.isFinite(lossOf(changed))) user.channel = changed;
  });
  list.addEventListener("change", () => draft.select([draft.base.users[list.selectedIndex]]));
  byId("add-user").addEventListener("click", () => draft.addUser(leastWatchedIndex(draft)));
  byId("remove-user").addEventListener("click", () => draft.removeUsers([selected()]));
  draft.addEventListener("change", show);
  draft.addEventListener("select", show);
}
