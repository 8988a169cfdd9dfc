// The table of views on air.

import { html } from "../dom.js";
import { quantity, viewName } from "../format.js";

const COLUMNS = {
  View: (sent) => viewName(sent.view),
  From: (sent) => (Number.isInteger(sent.view) ? "camera" : "server synthesis"),
  Users: (sent) => sent.users.length.toLocaleString("en"),
  "Mean airtime": (sent) => quantity(sent.mean_time_s, "s"),
  "Power on air": (sent) => quantity(sent.mean_power_w, "W"),
  Energy: (sent) => quantity(sent.energy_j, "J"),
  "Costliest user": (sent) => sent.bottleneck,
};

export function drawOnAir({ transmissions }) {
  const head = html("tr", {}, Object.keys(COLUMNS).map((name) => html("th", { scope: "col" }, name)));
  const row = (sent) => html("tr", {}, Object.values(COLUMNS).map((cell) => html("td", {}, cell(sent))));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, transmissions.map(row)));
}
