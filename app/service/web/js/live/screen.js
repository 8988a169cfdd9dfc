// The screen of a live cell, which takes the plan's place. A run and a watched cell share it, one at a time.

import { drawHistory } from "../charts/history.js";
import { byId, fill, fillFigures, html, resizing } from "../dom.js";
import { percent, quantity } from "../format.js";
import { Picture } from "../picture/picture.js";
import { Audience } from "./audience.js";

export const audience = new Audience();
const picture = new Picture(audience, byId("live-picture"), { keepsHeight: true });
const charts = { watts: resizing(byId("live-watts")), lost: resizing(byId("live-lost")) };
let showing = new AbortController();

/** Opens the screen for a "run" or a "watch". Returns a signal that is aborted when it closes or is opened anew. */
export function openScreen(kind, title, grid, users = []) {
  showing.abort();
  showing = new AbortController();
  document.body.dataset.live = kind;
  Object.assign(audience, { grid, moves: kind === "run" ? new Map() : null });
  audience.set(users);
  picture.clear();
  if (users.length) picture.show(null);
  for (const show of Object.values(charts)) show(() => []);
  for (const id of ["figures", "news", "about", "messages", "warnings"]) fill(byId(`live-${id}`));
  byId("live-title").textContent = title;
  byId("live-stop").textContent = kind === "run" ? "Stop" : "Close";
  byId("live-stop").focus({ preventScroll: true });
  byId("live").scrollIntoView({ block: "nearest" });
  return showing.signal;
}

export function closeScreen() {
  const hadFocus = byId("live").contains(document.activeElement);
  showing.abort();
  delete document.body.dataset.live;
  if (hadFocus) byId(byId("run").hidden ? "open-cells" : "run").focus();
}

export function showState(text, tone) {
  byId("live-state").textContent = text;
  byId("live-state").dataset.status = tone;
  byId("live").setAttribute("aria-busy", tone === "waiting");
}

export const showMessage = (...parts) => fill(byId("live-messages"), parts.length > 0 && html("li", {}, parts));

export function showWarnings(warnings) {
  fill(byId("live-warnings"), warnings.map((warning) => html("li", {}, warning)));
}

/** Shows a segment's users and the leading figures. */
export function showSegment(users, figures) {
  audience.set(users);
  // A user that has turned since its groups were made is joined to nothing until the next ones.
  const fits = ({ view, receives }) => !receives.length || (receives[0] <= view && view <= receives.at(-1));
  picture.show({ users: users.filter(fits).map((user) => ({ ...user, unserved_reason: user.receives.length ? null : "live" })) });
  fillFigures(byId("live-figures"), figures);
}

/** Draws each controller's segments. `series` maps its name to a list of `{ endS, power_w, lost_share }`. */
export function showHistory(series, segmentS) {
  charts.watts((width) => drawHistory(series, segmentS, { field: "power_w", leastTop: 1e-6, format: (watts) => quantity(watts, "W") }, width));
  charts.lost((width) => drawHistory(series, segmentS, { field: "lost_share", leastTop: 0.1, format: percent }, width));
}

byId("live-stop").addEventListener("click", closeScreen);
const legend = byId("plan").querySelector(".legend").cloneNode(true);
legend.append(html("li", { class: "note grouping", hidden: "" }, "A number counts a group."), html("li", { class: "note run-only" }, "Drag a viewer."));
byId("live-picture").after(legend);
