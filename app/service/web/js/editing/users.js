// The selected user's fields, and the buttons that add and remove users.

import { byId, fill, html, setDisabled } from "../dom.js";
import { counted, rounded } from "../format.js";
import { range, least } from "../numbers.js";
import { attenuated, channelOf, lossOf } from "./channels.js";
import { markFields } from "./errors.js";
import { showValue, typedValue } from "./fields.js";

const MOST_LOSS_DB = 300;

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
    setDisabled(byId("remove-user"), users.length === 1, byId("add-user"));
    const lossDb = lossOf(channelOf(draft.base, selected()));
    loss.disabled = loss.closest(".field").hidden = lossDb === null;
    showValue(id, selected().id);
    showValue(view, selected().view);
    loss.setCustomValidity("");
    showValue(loss, lossDb === null ? null : rounded(lossDb + draft.extraLossDb, 4));
  }

  function edit(changes) {
    draft.selection = [Object.assign(selected(), changes)];
    draft.changed();
  }

  id.addEventListener("input", () => edit({ id: id.value }));
  view.addEventListener("input", () => edit({ view: typedValue(view.value) }));
  // Only once it is typed out: each step rescales the gains, and a half-typed figure could round them away.
  loss.addEventListener("change", () => {
    const [channel, lossDb] = [channelOf(draft.base, selected()), typedValue(loss.value)];
    if (lossDb >= 0 && lossDb <= MOST_LOSS_DB) return edit({ channel: attenuated(channel, lossDb - draft.extraLossDb - lossOf(channel)) });
    loss.setCustomValidity(`Give a number from 0 to ${MOST_LOSS_DB} dB. Until then the user keeps its last loss.`);
    markFields(draft);
  });
  list.addEventListener("change", () => draft.select([draft.base.users[list.selectedIndex]]));
  byId("add-user").addEventListener("click", () => draft.addUser(leastWatchedIndex(draft)));
  byId("remove-user").addEventListener("click", () => draft.removeUsers([selected()]));
  draft.addEventListener("change", show);
  draft.addEventListener("select", show);
}
