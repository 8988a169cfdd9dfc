// Builds the table of the views on air.

import { note, table } from "../dom.js";
import { percent, quantity, viewName } from "../format.js";
import { mcsList, slotShare } from "./slot-shares.js";

const SHANNON_COLUMNS = { "Mean airtime": (sent) => quantity(sent.mean_time_s, "s") };
const NR_COLUMNS = {
  MCS: mcsList,
  "Block bits": (sent) => sent.modes.map((mode) => mode.tbs_bits.toLocaleString("en")).join(" / "),
  "Share of slots": (sent) => percent(slotShare(sent)),
};

export function drawTransmissions({ transmissions }) {
  if (!transmissions.length) return note("No view is on air.");
  const columns = {
    View: (sent) => viewName(sent.view),
    From: (sent) => (Number.isInteger(sent.view) ? "camera" : "server synthesis"),
    Users: (sent) => sent.users.length.toLocaleString("en"),
    ...(transmissions[0].modes ? NR_COLUMNS : SHANNON_COLUMNS),
    "Power on air": (sent) => quantity(sent.mean_power_w, "W"),
    Energy: (sent) => quantity(sent.energy_j, "J"),
    "Costliest user": (sent) => sent.bottleneck,
  };
  return table(columns, transmissions, "transmissions");
}
