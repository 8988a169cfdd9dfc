// Draws each view's share of the slots in an NR plan, with its MCS.

import { note, svg, tooltip } from "../dom.js";
import { counted, percent, quantity, viewName } from "../format.js";
import { most, sum } from "../numbers.js";
import { chart } from "./axes.js";
import { viewColour } from "./colours.js";

const TOP = 34;
const ROW = 25;
const BAR = 15;
const NAME_WIDTH = 70;
const LABEL_WIDTH = 132;
const MOST_ROWS = 12;

export const slotShare = (sent) => sum(sent.modes.map((mode) => mode.airtime));

export const mcsList = (sent) => sent.modes.map((mode) => mode.mcs).join(", ");

function drawRow(sent, row, pixelsPerShare) {
  const [y, length] = [TOP + row * ROW, Math.max(1, slotShare(sent) * pixelsPerShare)];
  const modes = sent.modes.map((mode) => `MCS ${mode.mcs} at ${quantity(mode.power_w, "W")}: ${percent(mode.airtime)} of the slots`);
  const mcs = sent.modes.length > 2 ? counted(sent.modes.length, "mode") : `MCS ${mcsList(sent)}`;
  return svg(
    "g",
    { class: "share-row" },
    tooltip(modes.join("\n")),
    svg("text", { y: y + 12, class: "name" }, `view ${viewName(sent.view)}`),
    svg("rect", { x: NAME_WIDTH, y, width: length, height: BAR, rx: 2, fill: viewColour(row) }),
    svg("text", { x: NAME_WIDTH + length + 7, y: y + 12, class: "name" }, `${percent(slotShare(sent))} at ${mcs}`),
  );
}

/** Returns one bar for all of the slots, in which what the views leave is sleep. */
function drawAllSlots(transmissions, width) {
  const span = width - NAME_WIDTH;
  let used = 0;
  const parts = transmissions.map((sent, row) => {
    const x = NAME_WIDTH + used * span;
    used += slotShare(sent);
    return svg("rect", { x, width: slotShare(sent) * span, height: BAR + 4, fill: viewColour(row) });
  });
  return [
    svg("text", { y: 14, class: "strong" }, "all slots"),
    svg("rect", { x: NAME_WIDTH, width: span, height: BAR + 4, class: "track" }),
    parts,
    (1 - used) * span > 90 && svg("text", { x: width - 6, y: 14, class: "end" }, `${percent(1 - used)} asleep`),
  ];
}

export function drawSlotShares({ transmissions, energy_j: energy, policy }, width) {
  if (!transmissions.length) return note("No view is on air, so the station sleeps in every slot.");
  const shown = transmissions.slice(0, MOST_ROWS);
  const pixelsPerShare = (width - NAME_WIDTH - LABEL_WIDTH) / most(shown.map(slotShare));
  const used = sum(transmissions.map(slotShare));
  const watts = quantity(energy.transmission / policy.radio.slot_s, "W");
  const summary = `The plan sends in ${percent(used)} of the slots, for ${watts} above the station's power in sleep.`;
  const rest = shown.length < transmissions.length ? ` The table of views on air has all ${transmissions.length}.` : "";
  const rows = shown.map((sent, row) => drawRow(sent, row, pixelsPerShare));
  return [chart(width, TOP + shown.length * ROW - 4, summary, drawAllSlots(transmissions, width), rows), note(summary + rest)];
}
