// Airtime and power by channel state: from the plan's schedule, or from simulated slots where it has none.

import { note, svg, tooltip } from "../dom.js";
import { counted, percent, quantity, viewName } from "../format.js";
import { decibels, grouped, most, range, sum } from "../numbers.js";
import { chart, LEFT, scale, ticks, valueAxis } from "./axes.js";
import { viewColour, viewLegend } from "./colours.js";

const MOST_COLUMNS = 64;
const AIRTIME = [104, 18];
const POWER = [206, 138];
const OUTAGE_DB = -300;

/** Weakest first. Equally strong states are ordered by the views that they favour, so that like stands by like. */
function orderedStates({ gains, probabilities, t, p }) {
  const states = gains.map((row, state) => ({
    strengthDb: sum(row.map((gain) => Math.max(OUTAGE_DB, decibels(gain)))) / row.length,
    meanViewColumn: sum(t[state].map((seconds, column) => seconds * column)),
    probability: probabilities?.[state] ?? 1 / gains.length,
    timeS: t[state],
    energyJ: t[state].map((seconds, column) => seconds * p[state][column]),
  }));
  return states.sort((a, b) => Math.round(1e3 * a.strengthDb) - Math.round(1e3 * b.strengthDb) || a.meanViewColumn - b.meanViewColumn);
}

/** Columns as wide as their probability, each the mean of one or more states. */
function columnsOf(states) {
  let before = 0;
  for (const state of states) {
    state.start = before;
    before += state.probability;
  }
  const place = (state) => (states.length > MOST_COLUMNS ? Math.floor(state.start * MOST_COLUMNS + 1e-9) : state);
  return [...grouped(states, place).values()].map((members) => {
    const probability = sum(members.map((state) => state.probability));
    const mean = (valueOf) => sum(members.map((state) => state.probability * valueOf(state))) / probability;
    const views = range(members[0].timeS.length);
    return {
      start: members[0].start,
      probability,
      strengthDb: mean((state) => state.strengthDb),
      timeS: views.map((view) => mean((state) => state.timeS[view])),
      energyJ: views.map((view) => mean((state) => state.energyJ[view])),
    };
  });
}

function stack(values, x, width, y) {
  let below = 0;
  return values.map((value, column) => {
    const [bottom, top] = [y(below), y((below += value))];
    return bottom - top > 0.05 && svg("rect", { x, y: top, width, height: bottom - top, fill: viewColour(column) });
  });
}

function describe({ strengthDb, probability, timeS, energyJ }, views) {
  const sent = views
    .map((view, column) => timeS[column] > 1e-3 * sum(timeS) && `view ${viewName(view)}: ${quantity(timeS[column], "s")} at ${quantity(energyJ[column] / timeS[column], "W")}`)
    .filter(Boolean);
  return [`Mean gain ${strengthDb.toFixed(1)} dB, in ${percent(probability)} of slots`, ...sent].join("\n");
}

export function drawChannelStates(table, slotS, width) {
  const columns = columnsOf(orderedStates(table));
  const x = scale([0, 1], [LEFT, width]);
  const airtime = valueAxis([0, slotS / 2, slotS], AIRTIME, width, (seconds) => quantity(seconds, "s"));
  const peakW = most(columns.map((column) => sum(column.energyJ))) / slotS;
  const power = valueAxis(ticks(0, peakW, 4), POWER, width, (watts) => quantity(watts, "W"));
  const marks = columns.map((column) => {
    const span = x(column.probability) - LEFT;
    const at = [x(column.start), span > 3 ? span - 1 : span];
    const powerW = column.energyJ.map((joules) => joules / slotS);
    return svg("g", { class: "column" }, tooltip(describe(column, table.views)), stack(column.timeS, ...at, airtime.y), stack(powerW, ...at, power.y));
  });
  const source = table.probabilities
    ? `${counted(table.gains.length, "state")}, each as wide as it is likely.`
    : `${counted(table.gains.length, "simulated slot")}, as this plan lists no states.`;
  return [
    chart(
      width,
      POWER[0] + 20,
      `Airtime and power in ${source} The table of views on air has the means.`,
      svg("text", { x: LEFT, y: AIRTIME[1] - 7 }, "Airtime in the slot"),
      svg("text", { x: LEFT, y: POWER[1] - 7 }, "Power, averaged over the slot"),
      airtime.marks,
      power.marks,
      marks,
      svg("text", { x: LEFT, y: POWER[0] + 16 }, "← weaker channels"),
      svg("text", { x: width, y: POWER[0] + 16, class: "end" }, "stronger →"),
    ),
    viewLegend(table.views),
    note(source),
  ];
}
