// Small sums over arrays too long to spread into Math.max.

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
export const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const range = (length) => Array.from({ length }, (_, index) => index);
export const decibels = (ratio) => 10 * Math.log10(ratio);

/** The items under each key, in the order met. */
export function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}
