// Fields that stand for one value of the request, named by their JSON Pointer.

import { byId, fill, html } from "../dom.js";
import { rounded } from "../format.js";
import { referenceDbm, setReferenceDbm } from "./channels.js";

// Each field's options are the scale of its unit, its placeholder, its choices, whether it is text, and the only link that it applies to.
const FIELDS = {
  "carrier-fields": [
    ["Subcarriers", "kHz", "/radio/nr/subcarrier_khz", { choices: { 15: "15", 30: "30", 60: "60", 120: "120" } }],
    ["MCS table", "", "/radio/nr/mcs_table", { choices: { 1: "64QAM", 2: "256QAM" }, placeholder: "2" }],
    ["Width", "MHz", "/radio/bandwidth_hz", { scale: 1e6, placeholder: "by the blocks", link: "nr" }],
    ["Resource blocks", "", "/radio/nr/prbs", { placeholder: "by the width" }],
    ["TDD pattern", "", "/radio/nr/tdd/pattern", { placeholder: "all downlink", isText: true }],
    ["S slot", "symbols", "/radio/nr/tdd/special_symbols", { placeholder: "0" }],
    ["Airtime limit", "%", "/radio/nr/airtime_limit", { scale: 0.01, placeholder: "80" }],
  ],
  "user-fields": [
    ["Drop cost", "mJ a slot", "/user_defaults/drop_cost_j", { scale: 1e-3, placeholder: "serve all" }],
    ["Doppler", "Hz", "/radio/doppler_hz", { placeholder: "none" }],
  ],
  "more-fields": [
    ["Cameras", "V", "/video/cameras"],
    ["Subdivisions", "Q", "/video/subdivisions"],
    ["Rate", "Mbit/s", "/video/rate_bps", { scale: 1e6 }],
    ["Rate margin", "Mbit/s", "/video/rate_margin_bps", { scale: 1e6, placeholder: "0" }],
    ["Bandwidth", "MHz", "/radio/bandwidth_hz", { scale: 1e6, link: "shannon" }],
    ["Segment", "s", "/video/segment_s", { placeholder: "0.5", link: "nr" }],
    ["Power limit", "W", "/radio/max_power_w", { placeholder: "none" }],
    ["Active power", "W", "/radio/nr/active_power_w", { placeholder: "0", link: "nr" }],
    ["Amplifier slope", "", "/radio/nr/amplifier_slope", { placeholder: "1", link: "nr" }],
    ["Server synthesis", "mJ", "/server/synthesis_energy_j", { scale: 1e-3 }],
    ["User weight", "β", "/user_energy_weight", { placeholder: "1" }],
  ],
};

/**
 * Returns the number in a field, whose decimal mark may be a comma unless it could as well mark thousands.
 * Text that is no number goes to the service as it is, which says what is wrong with it.
 */
export function typedValue(text, scale = 1) {
  if (!text.trim()) return undefined;
  const value = Number(/^\s*[1-9]\d{0,2},\d{3}\s*$/.test(text) ? NaN : text.replace(",", ".").replace("−", "-")) * scale;
  return Number.isFinite(value) ? rounded(value, 12) : text;
}

let typedIn = null;

/** Shows a value in its field, unless that field is being typed in. */
export function showValue(input, value) {
  if (input !== typedIn || input !== document.activeElement || input.matches("select")) input.value = value ?? "";
}

const steps = (input) => input.dataset.pointer.split("/").slice(1);
const scaleOf = (input) => Number(input.dataset.scale ?? 1);

function write(request, input) {
  const path = steps(input);
  const name = path.pop();
  // SNR and CQI on an NR link are measured at the power limit by default. They must not change their meaning with it.
  if (name === "max_power_w" && request.radio.nr && Number.isFinite(referenceDbm(request.radio))) setReferenceDbm(request.radio, referenceDbm(request.radio));
  const owner = path.reduce((part, step) => (part[step] ??= {}), request);
  owner[name] = input.inputMode === "text" ? input.value.trim() || undefined : typedValue(input.value, scaleOf(input));
  if (owner[name] === undefined) delete owner[name];
  // A power has two forms, of which a request may give one.
  if (name === "max_power_w") delete owner.max_power_dbm;
  const { radio } = request;
  if (path.at(-1) === "tdd" && !Object.keys(owner).length) delete radio.nr.tdd;
  // These follow from the rest of the carrier, and would no longer agree with it.
  if (name === "subcarrier_khz") delete radio.slot_s;
  if (name === "bandwidth_hz") delete radio.nr?.prbs;
  if (["subcarrier_khz", "prbs"].includes(name) && radio.nr.prbs != null) delete radio.bandwidth_hz;
}

function read(request, input) {
  let value = steps(input).reduce((part, step) => part?.[step], request);
  if (input.matches("select")) return String(value ?? input.dataset.default ?? input.options[0].value).trim().toLowerCase();
  const { max_power_dbm: dbm } = request.radio;
  if (input.dataset.pointer === "/radio/max_power_w" && dbm != null) value = rounded(10 ** (dbm / 10 - 3), 4);
  return value == null || Number.isNaN(Number(value)) ? value : rounded(value / scaleOf(input), 12);
}

function buildField([name, unit, pointer, { scale, placeholder, choices, link, isText } = {}]) {
  const id = `${link ?? "any"}${pointer.replaceAll("/", "-")}`;
  const input = choices
    ? html("select", { id, "data-pointer": pointer, "data-default": placeholder }, Object.entries(choices).map(([value, text]) => html("option", { value }, text)))
    : html("input", { id, placeholder, inputmode: isText ? "text" : "decimal", "data-pointer": pointer, "data-scale": scale, "data-unit": scale && unit });
  return html("div", { class: "field", "data-link": link }, html("label", { for: id }, `${name} `, html("span", {}, unit)), input);
}

export function connectFields(draft) {
  byId("controls").addEventListener("input", (event) => (typedIn = event.target), { capture: true });
  // A request that is dropped or restored replaces even the text of the field that has the focus.
  draft.addEventListener("load", () => (typedIn = null));
  for (const [id, fields] of Object.entries(FIELDS)) fill(byId(id), fields.map(buildField));
  for (const input of document.querySelectorAll("[data-pointer]")) {
    input.addEventListener("input", () => {
      write(draft.base, input);
      draft.changed();
    });
    draft.addEventListener("change", () => showValue(input, read(draft.base, input)));
  }
}
