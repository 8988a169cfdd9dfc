// Puts the channels that were read from logs into the cell, and reports what was read.

import { html, table } from "../dom.js";
import { rounded } from "../format.js";
import { isMeasured, setReferenceDbm } from "./channels.js";

const MOST_ROWS = 12;

/** Returns new users with the selected user's device, spread evenly over the views. Users of the same ids keep their own fields. */
function usersFor(draft, ids) {
  const known = new Map(draft.base.users.map((user) => [user.id, user]));
  const viewOf = (place) => draft.viewAt(Math.round(((draft.grid.size - 1) * (place + 0.5)) / ids.length));
  return ids.map((id, place) => known.get(id) ?? { ...structuredClone(draft.selection[0]), id, view: viewOf(place) });
}

/** Returns `id`, with a number if it is among those `taken`, and takes it. */
function unusedId(id, taken) {
  let unused = id;
  for (let number = 2; taken.has(unused); number += 1) unused = `${id}-${number}`;
  taken.add(unused);
  return unused;
}

/**
 * Applies an estimate to the draft. `scope` is "one" for the selected user, "all" for every user,
 * "replace" to make the logs' users the cell's, or "add" to join them to it.
 */
export function applyEstimate(draft, { users: read, joint_channel: joint }, { scope, kind, powerDbm }) {
  // A log is the channel as it is now, so the path loss that was added so far is taken back.
  draft.extraLossDb = 0;
  const { base } = draft;
  if (isMeasured(kind)) setReferenceDbm(base.radio, powerDbm);
  if (scope === "one") draft.selection[0].channel = read[0].channel;
  else if (scope === "all") {
    delete base.joint_channel;
    for (const user of base.users) delete user.channel;
    base.user_defaults = { ...base.user_defaults, channel: read[0].channel };
  } else {
    const taken = new Set(base.users.map((user) => user.id));
    const users = usersFor(draft, read.map((user) => (scope === "add" ? unusedId(user.id, taken) : user.id)));
    users.forEach((user, place) => (user.channel = read[place].channel));
    base.users = scope === "add" ? [...base.users, ...users] : users;
    delete base.joint_channel;
    if (joint) {
      for (const owner of [base.user_defaults ?? {}, ...users]) delete owner.channel;
      base.joint_channel = joint;
    }
    draft.selection = [users[0]];
    draft.example = null;
  }
  draft.changed();
}

/** Returns a table of each user's samples and range, and the reader's warnings. */
export function estimateReport({ users, warnings }) {
  const figure = (name) => (user) => (user.summary[name] == null ? "–" : String(rounded(user.summary[name])));
  const columns = {
    User: (user) => user.id,
    Samples: (user) => user.samples.toLocaleString("en"),
    Skipped: (user) => user.skipped.toLocaleString("en"),
    Least: figure("min"),
    Mean: figure("mean"),
    Most: figure("max"),
  };
  return [
    html("div", { class: "scrolling", tabindex: 0 }, table(columns, users.slice(0, MOST_ROWS), "estimate")),
    users.length > MOST_ROWS && html("p", { class: "note" }, `and ${(users.length - MOST_ROWS).toLocaleString("en")} more users`),
    html("ul", { class: "warnings" }, warnings.map((warning) => html("li", {}, warning))),
  ];
}
