// Draws the first grants of an NR simulation as a strip: colour is the view, height the MCS, and a gap is sleep.

import { note, svg, tooltip } from "../dom.js";
import { counted, percent, quantity, viewName } from "../format.js";
import { most } from "../numbers.js";
import { chart, LEFT, scale, ticks, valueAxis } from "./axes.js";
import { viewColour, viewLegend } from "./colours.js";

const SPAN = [112, 8];
// The bars start below MCS 0, so that a grant at MCS 0 can be seen.
const FOOT = 6;

/** Returns the runs of consecutive slots that have the same grant, without the slots of sleep. */
function runsOf(grants) {
  const runs = [];
  for (const [slot, grant] of grants.entries()) {
    if (!grant) continue;
    const last = runs.at(-1);
    if (last?.end === slot && ["view", "mcs", "power_w"].every((name) => last[name] === grant[name])) last.end += 1;
    else runs.push({ ...grant, start: slot, end: slot + 1 });
  }
  return runs;
}

/** `views` lists the views on air, whose order gives the colours. */
export function drawGrants({ grants, awake_share: awakeShare, slots, duration_s: durationS }, views, width) {
  const runs = runsOf(grants);
  const slotS = durationS / slots;
  const x = scale([0, grants.length], [LEFT, width]);
  const { y, marks } = valueAxis(ticks(0, Math.max(4, most(runs.map((run) => run.mcs))), 4), SPAN, width, (mcs) => `MCS ${mcs}`);
  const bottom = SPAN[0] + FOOT;
  const bars = runs.map(({ view, mcs, start, end, tbs_bits: bits, power_w: watts }) =>
    svg(
      "rect",
      { x: x(start), y: y(mcs), width: x(end) - x(start), height: bottom - y(mcs), fill: viewColour(views.indexOf(view)), class: "grant" },
      tooltip(`View ${viewName(view)} at MCS ${mcs} and ${quantity(watts, "W")}: ${counted(end - start, "slot")} of ${counted(bits, "bit")}`),
    ),
  );
  const times = ticks(0, grants.length, Math.max(2, width / 130))
    .filter((slot) => slot <= grants.length)
    .map((slot) => svg("text", { x: x(slot), y: bottom + 15, class: width - x(slot) < 20 ? "end" : "middle" }, quantity(slot * slotS, "s")));
  const summary = `These are the first ${counted(grants.length, "slot")} of the simulation. A gap is sleep, which takes ${percent(1 - awakeShare)} of the whole run.`;
  return [chart(width, bottom + 19, summary, marks, times, bars), views.length > 0 && viewLegend(views), note(summary)];
}
