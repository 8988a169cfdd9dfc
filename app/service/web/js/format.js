// Formats figures and ids as text.

const PREFIXES = ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
const LONGEST_LABEL = 9;

export const rounded = (value, digits = 3) => Number(value.toPrecision(digits));

/** Three digits and an SI prefix: 0.00412 J is "4.12 mJ". */
export function quantity(value, unit) {
  const figure = rounded(value);
  const thousands = figure ? Math.floor(Math.log10(Math.abs(figure)) / 3) : 0;
  const prefix = PREFIXES[thousands + PREFIXES.indexOf("")];
  if (prefix === undefined) return `${figure.toExponential()} ${unit}`;
  return `${rounded(figure / 1000 ** thousands)} ${prefix}${unit}`;
}

export const percent = (share) => (share > 0 && share < 1e-4 ? "under 0.01%" : `${rounded(100 * share)}%`);

export const times = (ratio) => `${rounded(ratio).toLocaleString("en")}×`;

export const viewName = (view) => String(Number(view.toFixed(3)));

/** Returns an id that is short enough for a label. */
export function shortened(id) {
  const letters = [...id];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : id;
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const objectiveFigure = (value, problem) =>
  problem === "utility" ? String(rounded(value, 6)) : quantity(value, "J");

export function duration(seconds) {
  if (seconds < 120) return `${rounded(seconds, seconds < 10 ? 2 : 3)} s`;
  if (seconds < 7200) return `${rounded(seconds / 60, 2)} min`;
  return seconds < 172800 ? `${rounded(seconds / 3600, 2)} h` : `${rounded(seconds / 86400, 2)} days`;
}
