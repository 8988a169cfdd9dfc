// On the service's first start, says why large cells and simulations are waiting.

import { pause } from "./api.js";
import { byId, fill, html } from "./dom.js";

const POLL_S = 2;

/** Returns the service's sentence on how far compiling has come: "" if it has none yet, and null once it is over. */
async function progress() {
  try {
    const response = await fetch("readyz");
    return response.status === 503 ? ((await response.json()).detail.match(/^Compiling.*?\./)?.[0] ?? "") : null;
  } catch {
    return null;
  }
}

export async function showCompiling() {
  for (let sentence; (sentence = await progress()) !== null; await pause(POLL_S)) {
    fill(byId("compiling"), html("li", {}, `${sentence} Simulations and large cells wait for that.`));
    byId("compiling").hidden = !sentence;
  }
  byId("compiling").hidden = true;
}
