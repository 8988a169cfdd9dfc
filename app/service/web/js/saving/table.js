// Saves the users of a plan or of a capacity as CSV, with the columns that the command line writes.

import { download } from "./download.js";

const PLAN_FIELDS = ["rate_bps", "max_distance", "utility", "unserved_reason"];

function sourceOf({ view, receives }) {
  if (receives.length !== 1) return receives.length ? "user synthesis" : "unserved";
  return Number.isInteger(view) ? "camera" : "server synthesis";
}

/** Text that a spreadsheet would compute gets an apostrophe before it, which Viewcast's readers remove. */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${/^\s*[=+\-@']/.test(value) ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

export function downloadUsers(name, users) {
  const more = "rate_bps" in users[0] ? PLAN_FIELDS : [];
  const row = (user) => [user.id, user.view, user.receives.length ? "True" : "False", sourceOf(user), user.receives[0], user.receives.at(-1), ...more.map((field) => user[field])];
  const rows = [["id", "view", "served", "source", "left_view", "right_view", ...more], ...users.map(row)];
  // Excel reads a file without the byte-order mark in a legacy code page.
  download(name, `\ufeff${rows.map((values) => values.map(cell).join(",")).join("\n")}`, "text/csv");
}
