// Fields that stand for one value of the request, named by their JSON Pointer.

import { byId, fill, html } from "../dom.js";
import { rounded } from "../format.js";

const MORE_FIELDS = [
  ["Cameras", "V", "/video/cameras", 1],
  ["Subdivisions", "Q", "/video/subdivisions", 1],
  ["Rate", "Mbit/s", "/video/rate_bps", 1e6],
  ["Rate margin", "Mbit/s", "/video/rate_margin_bps", 1e6, "0"],
  ["Bandwidth", "MHz", "/radio/bandwidth_hz", 1e6],
  ["Power limit", "W", "/radio/max_power_w", 1, "none"],
  ["Server synthesis", "mJ", "/server/synthesis_energy_j", 1e-3],
  ["User energy weight", "β", "/user_energy_weight", 1, "1"],
];

/** Text that is no number goes to the service as it is, which says what is wrong with it. */
export function typedValue(text, scale = 1) {
  if (!text.trim()) return undefined;
  const value = Number(text) * scale;
  return Number.isFinite(value) ? rounded(value, 12) : text;
}

/** Never rewrites the field that is being typed in. */
export function showValue(input, value) {
  if (input !== document.activeElement || input.matches("select")) input.value = value ?? "";
}

const steps = (input) => input.dataset.pointer.split("/").slice(1);
const scaleOf = (input) => Number(input.dataset.scale ?? 1);

function write(request, input) {
  const path = steps(input);
  const name = path.pop();
  const owner = path.reduce((part, step) => (part[step] ??= {}), request);
  owner[name] = typedValue(input.value, scaleOf(input));
  if (owner[name] === undefined) delete owner[name];
  // A power has two forms, of which a request may give one.
  if (name === "max_power_w") delete owner.max_power_dbm;
}

function read(request, input) {
  let value = steps(input).reduce((part, step) => part?.[step], request);
  if (input.matches("select")) return value?.trim().toLowerCase() ?? input.options[0].value;
  const { max_power_dbm: dbm } = request.radio;
  if (input.dataset.pointer === "/radio/max_power_w" && dbm != null) value = rounded(10 ** (dbm / 10 - 3), 4);
  return value == null || Number.isNaN(Number(value)) ? value : rounded(value / scaleOf(input), 12);
}

export function connectFields(draft) {
  fill(
    byId("more-fields"),
    MORE_FIELDS.map(([name, unit, pointer, scale, placeholder]) => {
      const id = pointer.slice(1).replaceAll("/", "-");
      const input = html("input", { id, placeholder, inputmode: "decimal", "data-pointer": pointer, "data-scale": scale });
      return html("div", { class: "field" }, html("label", { for: id }, `${name} `, html("span", {}, unit)), input);
    }),
  );
  for (const input of document.querySelectorAll("[data-pointer]")) {
    input.addEventListener("input", () => {
      write(draft.base, input);
      draft.changed();
    });
    draft.addEventListener("change", () => showValue(input, read(draft.base, input)));
  }
}
