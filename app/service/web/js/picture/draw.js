// The main picture. Shape and dashes tell the kinds of synthesis apart, as well as colour.

import { svg, tooltip } from "../dom.js";
import { counted, viewName } from "../format.js";
import { clamp, grouped, most, range } from "../numbers.js";
import { unservedReason } from "../plan-text.js";
import { LETTER, LINE_Y } from "./layout.js";

const isCamera = (index, line) => index % line.subdivisions === 0;
const sourceOf = (index, line) => (isCamera(index, line) ? "camera" : "server");
const nameOf = (index, line) => viewName(1 + index / line.subdivisions);
const symbol = (name, x, y, radius, kind) =>
  svg("use", { href: `#${name}`, x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius, class: kind });

function drawView(index, line, audience) {
  const x = line.x(index);
  const scale = clamp(Math.min(0.5 + line.step / 60, (line.step * line.subdivisions) / 30), 0.25, 1);
  const state = audience ? `on air for ${counted(audience, "user")}` : "off air";
  let mark = line.step >= 4 && svg("circle", { cx: x, cy: LINE_Y, r: 2.5, class: "tick" });
  if (isCamera(index, line)) mark = symbol("camera", x, LINE_Y, 16 * scale, audience ? "camera" : "off-air");
  else if (audience) mark = symbol("diamond", x, LINE_Y, 11 * scale, "server");
  const about = `${isCamera(index, line) ? "Camera" : "Virtual view"} ${nameOf(index, line)}, ${state}`;
  return svg(
    "g",
    { class: audience ? "view on-air" : "view", "data-index": index },
    tooltip(about),
    svg("rect", { x: x - line.step / 2, y: LINE_Y - 20, width: line.step, height: 40, rx: 6, class: "target" }),
    audience && scale > 0.6 && symbol("waves", x, LINE_Y - 21, 10, sourceOf(index, line)),
    mark,
  );
}

/** Labels the views on air first, on a second row where the first is full, and then the cameras that there is room for. */
function viewLabels(line, audiences) {
  const halfWidth = (index) => (nameOf(index, line).length * LETTER + 6) / 2;
  const isClear = (a, b) => Math.abs(a - b) * line.step >= halfWidth(a) + halfWidth(b);
  const rows = [[], []];
  const place = (index, allowed) => allowed.find((row) => row.every((other) => isClear(index, other)))?.push(index);
  for (const index of [...audiences.keys()].sort((a, b) => a - b)) place(index, rows);
  for (const index of range(line.size)) if (isCamera(index, line) && !audiences.has(index)) place(index, rows.slice(0, 1));
  const label = (index, row) => {
    const kind = audiences.has(index) ? sourceOf(index, line) : "off-air";
    return svg("text", { x: line.x(index), y: LINE_Y - 36 - 16 * row, class: `view-label ${kind}` }, nameOf(index, line));
  };
  return rows.map((indices, row) => indices.map((index) => label(index, row)));
}

function drawLinks(node, line, widthOf, isGrouped) {
  const references = grouped(node.users.flatMap((user) => user.receives), (index) => index);
  return [...references].map(([index, links]) => {
    const [from, to] = [line.x(index), line.x(node.index)];
    // Groups share a row, and curves that ran along it would hide each other.
    const bend = isGrouped ? LINE_Y + 0.65 * (node.y - LINE_Y) : node.y;
    return svg("path", {
      d: `M${from} ${LINE_Y}Q${from} ${bend} ${to} ${node.y}`,
      class: `link ${node.synthesises ? "user" : sourceOf(index, line)}${node.selected ? " selected" : ""}`,
      "stroke-width": widthOf(links.length),
    });
  });
}

function describe(node, line) {
  const names = (indices) => [...new Set(indices)].sort((a, b) => a - b).map((index) => nameOf(index, line)).join(", ");
  const who = node.users.length === 1 ? `User ${node.users[0].id}` : counted(node.users.length, "user");
  const receives = names(node.users.flatMap((user) => user.receives));
  const reasons = new Set(node.users.flatMap((user) => (user.unserved ? unservedReason(user.unserved) : [])));
  let how = node.synthesises ? `, synthesised from ${receives}` : receives && ", received directly";
  if (reasons.size) how = `, unserved: ${[...reasons].join(", ")}`;
  return { who, what: `view ${names(node.users.map((user) => user.index))}${how}` };
}

function drawNode(node, position, line) {
  const x = line.x(node.index);
  const { who, what } = describe(node, line);
  const isServed = node.users.some((user) => user.receives.length);
  const sources = new Set(node.users.map((user) => sourceOf(user.index, line)));
  const kind = node.synthesises ? "user" : sources.has("camera") ? "camera" : "server";
  return svg(
    "g",
    {
      class: `node${node.selected ? " selected" : ""}${node.users.some((user) => user.atFault) ? " at-fault" : ""}`,
      "data-node": position,
      // Focus selects, so Tab must leave the picture without passing over the other users.
      tabindex: node.selected ? 0 : -1,
      role: "slider",
      "aria-label": who,
      "aria-valuemin": 0,
      "aria-valuemax": line.size - 1,
      "aria-valuenow": Math.round(node.index),
      "aria-valuetext": what,
    },
    tooltip(`${who}: ${what}`),
    svg("circle", { cx: x, cy: node.y, r: node.radius + 7, class: "halo" }),
    node.users[0].unserved
      ? symbol("cross", x, node.y, node.radius + 2, "unserved")
      : symbol(node.synthesises ? "triangle" : "disc", x, node.y, node.radius + 2, isServed ? kind : "off-air"),
    svg("text", { x, y: node.y + node.radius + 15, class: "user-label" }, node.label),
  );
}

export function drawPicture({ nodes, isGrouped }, line) {
  const links = nodes.flatMap((node) => node.users.flatMap((user) => user.receives));
  const audiences = new Map([...grouped(links, (index) => index)].map(([index, all]) => [index, all.length]));
  const largest = most(nodes.map((node) => node.users.length));
  const widthOf = (count) => (isGrouped ? 0.7 + (3.3 * count) / largest : 1.8);
  const dashedFirst = [...nodes].sort((a, b) => b.synthesises - a.synthesises);
  return [
    svg("line", { x1: line.x(0), x2: line.x(line.size - 1), y1: LINE_Y, y2: LINE_Y, class: "view-line" }),
    dashedFirst.map((node) => drawLinks(node, line, widthOf, isGrouped)),
    range(line.size).map((index) => drawView(index, line, audiences.get(index))),
    viewLabels(line, audiences),
    nodes.map((node, position) => drawNode(node, position, line)),
  ];
}
