// Where everything in the main picture goes, in pixels.

import { shortened } from "../format.js";
import { clamp, grouped, most } from "../numbers.js";

export const LINE_Y = 66;
const MARGIN = 26;
const ROW = 42;
const MOST_NAMED_USERS = 30;
const MOST_ROWS = 7;
export const LETTER = 6.6;
const GROUP_WIDTH = 32;
const LEAST_HEIGHT = 290;
const GROUP_DEPTHS = [80, 200, 256];

/** The view line. An index counts grid steps from the first camera. */
export function viewLine({ size, subdivisions }, width) {
  const step = (width - 2 * MARGIN) / (size - 1);
  return {
    size,
    subdivisions,
    step,
    x: (index) => MARGIN + index * step,
    indexAt: (x) => clamp(Math.round((x - MARGIN) / step), 0, size - 1),
  };
}

const synthesises = (user) => user.receives.length > 1;

/** Returns a user's band of rows: 0 if it gets its own view, 1 if it synthesises, and 2 if it is unserved. */
const bandOf = (user) => (user.unserved ? 2 : Number(synthesises(user)));

/** Users that synthesise go below the others, so that their curves have room. */
function placeByName(users, line) {
  const rows = new Map();
  const halfWidth = (user) => Math.max(10, (shortened(user.id).length * LETTER) / 2 + 2);
  const overlap = (a, b) => Math.abs(a.index - b.index) * line.step < halfWidth(a) + halfWidth(b);
  for (const band of [0, 1, 2]) {
    const firstRow = Math.max(0, most([...rows.values()]) + 1);
    for (const user of users.filter((user) => bandOf(user) === band)) {
      const taken = new Set([...rows].filter(([other]) => overlap(user, other)).map(([, row]) => row));
      let row = firstRow;
      while (taken.has(row)) row += 1;
      rows.set(user, row);
    }
  }
  const rowCount = most([...rows.values()]) + 1;
  if (rowCount > MOST_ROWS) return null;
  // The gap under the view line is half as large again as that between rows.
  const spacing = clamp((LEAST_HEIGHT - LINE_Y - 36) / (rowCount + 0.5), ROW, 84);
  return users.map((user) => ({
    users: [user],
    index: user.index,
    y: LINE_Y + spacing * (rows.get(user) + 1.5),
    radius: 9,
    label: shortened(user.id),
  }));
}

function placeInGroups(users, line) {
  const steps = line.size - 1;
  const span = steps / Math.max(1, Math.floor(steps / Math.ceil(GROUP_WIDTH / line.step)));
  const column = (user) => span * Math.round(user.index / span);
  const groups = [...grouped(users, (user) => `${column(user)} ${bandOf(user)}`).values()];
  const largest = most(groups.map((group) => group.length));
  return groups
    .map((group) => ({
      users: group,
      index: column(group[0]),
      y: LINE_Y + GROUP_DEPTHS[bandOf(group[0])],
      radius: 5 + 11 * Math.sqrt(group.length / largest),
      label: group.length.toLocaleString("en"),
    }))
    .sort((a, b) => a.index - b.index || a.y - b.y);
}

/** Every user by name where there is room, and counted in groups where there is not. */
export function placeUsers(users, line) {
  const byName = users.length <= MOST_NAMED_USERS && placeByName(users, line);
  const nodes = byName || placeInGroups(users, line);
  for (const node of nodes) node.synthesises = synthesises(node.users[0]);
  const height = Math.max(LEAST_HEIGHT, most(nodes.map((node) => node.y + node.radius)) + 26);
  return { nodes, height, isGrouped: !byName };
}
