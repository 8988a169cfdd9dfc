// The controls that act on the whole cell: the goal, the path loss and the quality level.

import { byId } from "../dom.js";
import { rounded, viewName } from "../format.js";
import { least, most } from "../numbers.js";
import { typicalLoss } from "./channels.js";

const LOSS_RANGE_DB = [50, 130];
const EXTRA_LOSS_RANGE_DB = [-30, 30];
const FALLBACK_BUDGET_J = 0.01;

function showSlider(input, [min, max], value, text) {
  Object.assign(input, { min: Math.min(min, value), max: Math.max(max, value), value, disabled: min === max });
  input.setAttribute("aria-valuetext", text);
  byId(`${input.id}-value`).textContent = text;
}

/** A measured channel has no path loss of its own to show, only what is added to it. */
function connectPathLoss(draft) {
  const input = byId("path-loss");
  let loadedDb = null;
  input.addEventListener("input", () => {
    draft.extraLossDb = input.valueAsNumber - Math.round(loadedDb ?? 0);
    draft.changed();
  });
  draft.addEventListener("change", () => {
    loadedDb = typicalLoss(draft.base);
    const value = Math.round(loadedDb ?? 0) + draft.extraLossDb;
    if (loadedDb === null) showSlider(input, EXTRA_LOSS_RANGE_DB, value, `as given ${value < 0 ? "−" : "+"} ${Math.abs(value)} dB`);
    else showSlider(input, LOSS_RANGE_DB, value, `${value} dB`);
  });
}

function connectQuality(draft) {
  const input = byId("quality");
  input.addEventListener("input", () => {
    draft.quality[draft.problem] = draft.viewAt(input.valueAsNumber);
    draft.changed();
  });
  draft.addEventListener("change", () => {
    const { users, user_defaults: defaults } = draft.request;
    const widest = draft.grid.cameras - 1;
    const isUtility = draft.problem === "utility";
    const levels = users.map((user) => Number(user.max_distance ?? defaults?.max_distance ?? (isUtility ? widest : 1)));
    const span = [...new Set([least(levels), most(levels)].map(viewName))].join(" to ");
    showSlider(input, [0, draft.indexOf(widest)], draft.indexOf(most(levels)), isUtility ? `at worst ${span}` : span);
  });
}

function connectGoal(draft, lastPlan) {
  const choices = byId("controls").elements.problem;
  for (const choice of choices) {
    choice.addEventListener("change", () => {
      // A first budget near what the server spends now is one that matters.
      const energy = lastPlan()?.energy_j;
      const spentJ = (energy && energy.transmission + energy.server_synthesis) || FALLBACK_BUDGET_J;
      draft.base.server.energy_budget_j ??= rounded(1.06 * spentJ, 2);
      draft.problem = choice.value;
      draft.changed();
    });
  }
  draft.addEventListener("change", () => {
    choices.value = draft.problem;
    byId("budget-field").hidden = draft.problem !== "utility";
  });
}

export function connectCellControls(draft, lastPlan) {
  connectGoal(draft, lastPlan);
  connectPathLoss(draft);
  connectQuality(draft);
}
