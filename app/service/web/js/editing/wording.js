// Puts the service's messages, which use the API's names and SI units, in the page's labels and units.

import { quantity, rounded } from "../format.js";
import { isWithin } from "../json-text.js";

const USER_POINTER = /^\/users\/(\d+)/;
const RANGE = /^Give (0 or )?(a (?:whole )?number) from (\S+) to (\S+), not (.*)\.$/;
// A limit beyond this, or as near to 0, only guards the arithmetic and is not worth naming.
const HUGE = 1e9;

export const userPositionOf = (pointer) => Number(pointer.match(USER_POINTER)?.[1] ?? -1);

const pointersOf = ({ dataset }) => (dataset.pointer ?? dataset.errorPointers).split(" ");
const visibleFields = () => [...document.querySelectorAll("[data-pointer], [data-error-pointers]")].filter((input) => !input.closest("[hidden]"));

/** Returns the control that stands for the value at this JSON Pointer, if one is on show. */
export function fieldOf(pointer) {
  const general = pointer.replace(USER_POINTER, "/users/*");
  return visibleFields().find((input) => pointersOf(input).some((outer) => isWithin(general, outer)));
}

const labelOf = (input) => input.labels[0].firstChild.textContent.trim();

/** Returns the page's name for a value of the request. One that has no control keeps its pointer into the JSON. */
export function nameOf(pointer, users) {
  const [input, user] = [fieldOf(pointer), users[userPositionOf(pointer)]];
  return input ? labelOf(input) + (user ? ` of user ${user.id}` : "") : pointer;
}

const inUnitOf = (input, value) => rounded(value / Number(input.dataset.scale ?? 1), 6);
const withUnit = (input, value) => `${inUnitOf(input, value)} ${input.dataset.unit ?? ""}`.trim();

function rangeAt(input, [, orZero = "", kind, least, most, given]) {
  const low = inUnitOf(input, least);
  const from = low > 0 && low < 1 / HUGE ? " above 0" : ` of at least ${withUnit(input, least)}`;
  const isTooLarge = Number(given) > Number(most);
  const span = inUnitOf(input, most) < HUGE || isTooLarge ? ` from ${low} to ${withUnit(input, most)}` : low > -HUGE ? from : "";
  return `Give ${orZero}${kind}${span}, not ${Number.isFinite(Number(given)) ? inUnitOf(input, given) : given}.`;
}

/** Returns a message in the page's words. `pointer` is the field that it is about, and `users` are the cell's. */
export function reworded(text, pointer = "", users = []) {
  const input = fieldOf(pointer);
  if (input && RANGE.test(text)) return rangeAt(input, text.match(RANGE));
  if (input && /^The field \w+ is required|^Give prbs, or|needs the server's budget|Give max_power_w or/.test(text)) return "Give a value.";
  // Advice on SI units would mislead at a field that has another unit.
  const [, slipped = "", value] = text.match(/^(\/\S+) is (-?[\d.]+(?:e[-+]\d+)?)[.,] /) ?? [];
  if (fieldOf(slipped)?.dataset.scale) return `${nameOf(slipped, users)} is ${withUnit(fieldOf(slipped), value)}, which is unusual. Check it.`;
  const named = (name) => visibleFields().find(({ dataset }) => dataset.pointer?.endsWith(`/${name.replaceAll(".", "/")}`));
  // Every second part is the user's own text, in quotes.
  const parts = text.split(/("(?:[^"\\]|\\.)*")/).map((part, place) =>
    place % 2
      ? part
      : part
          .replace(/(?<=^|\. )(?:(?!\. ).)*(?:\bcurl\b|\/v1\/)(?:(?!\. ).)*(?:\. )?/g, "")
          .replace("that the rate is in bit/s and the bandwidth in hertz", "the rate, its margin and the bandwidth")
          .replace(/(?<=budget of |takes )(\S+) J\b/g, (_, joules) => `${rounded(1e3 * joules, 6)} mJ`)
          .replace(/Hz wide, not (\S+)\.(?= )/, (_, hertz) => `MHz wide, not ${quantity(Number(hertz), "Hz")}.`)
          .replace(/(?<=\d)e6(?=, \d| MHz wide)/g, "")
          .replace(/(?<=that of )\/users\/\d+/, "another user")
          .replace(/(?<=^| )\/[\w/]+/g, (found) => nameOf(found, users))
          .replace(/\b[a-z]+(?:[._][a-z]+)+\b/g, (name) => (named(name) ? labelOf(named(name)) : name)),
  );
  return parts.join("").trim();
}
