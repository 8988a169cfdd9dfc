// Playback buffers over time, from a simulation of the plan's policy.

import { note, svg, tooltip } from "../dom.js";
import { counted, duration, percent } from "../format.js";
import { least, most } from "../numbers.js";
import { chart, clipped, polyline, ticks, timeAxis, valueAxis } from "./axes.js";

const SPAN = [206, 18];
const MOST_LINES = 16;

function outcome({ users, startup_s: startupS, duration_s: durationS }, worst) {
  const stalling = users.filter((user) => user.stalled_share > 0).length;
  const setting = `${duration(durationS)} of playback from a buffer of ${duration(startupS)}`;
  if (!stalling) return `${setting}: nobody stalls. The bold line is ${worst.id}, who comes closest.`;
  const bold = `The bold line is ${worst.id}, stalled ${percent(worst.stalled_share)} of the time.`;
  const advice = `Start from ${duration(worst.startup_needed_s)}, or plan a rate margin.`;
  return `${setting}: stalls for ${counted(stalling, "user")}. ${bold} ${advice}`;
}

export function drawBuffers(simulation, width) {
  const { users, times_s: timesS } = simulation;
  const worst = users.reduce((a, b) => (b.startup_needed_s > a.startup_needed_s ? b : a));
  const envelope = (pick) => timesS.map((_, moment) => pick(users.map((user) => user.buffer_s[moment])));
  const lowest = envelope(least);
  // Users near the station get far more than they play. The scale is for those that might run dry.
  const ceilingS = Math.min(most(envelope(most)), Math.max(4 * simulation.startup_s, most(worst.buffer_s)));
  const levels = ticks(0, ceilingS, 4);
  const { y, marks } = valueAxis(levels, SPAN, width, (seconds) => `${seconds} s`);
  const time = timeAxis(simulation.duration_s, SPAN[0], width);
  const points = (buffer) => buffer.map((seconds, moment) => [time.x(timesS[moment]), y(seconds)]);
  const line = (user, kind) => svg("path", { d: polyline(points(user.buffer_s)), class: `series ${kind}` }, tooltip(user.id));
  const others =
    users.length <= MOST_LINES
      ? users.map((user) => line(user, "other"))
      : svg("path", { d: `${polyline([...points(lowest), ...points(envelope(most)).reverse()])}Z`, class: "band" });
  const summary = outcome(simulation, worst) + (users.length > MOST_LINES ? " The band spans all users." : "");
  return [
    chart(
      width,
      SPAN[0] + 20,
      summary,
      svg("text", { x: time.x(0), y: SPAN[1] - 7 }, "Video in each user's buffer"),
      marks,
      time.marks,
      clipped(SPAN, width, others, line(worst, "worst")),
    ),
    note(summary),
  ];
}
