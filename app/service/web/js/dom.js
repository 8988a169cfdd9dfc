// Elements are built from nodes and strings, never from markup, so users' text stays text.

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child || child === 0) element.append(child);
  }
  return element;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);

/** Replace what an element holds. Arrays are flattened and absent children dropped. */
export function fill(element, ...children) {
  element.replaceChildren();
  return filled(element, {}, children);
}

export const tooltip = (text) => svg("title", {}, text);

export const note = (text) => html("p", { class: "note" }, text);

export const button = (text, onclick) => Object.assign(html("button", { type: "button", class: "inline" }, text), { onclick });

/** A control that is disabled while it has the focus would lose it, so it passes it to `next`. */
export function setDisabled(control, isDisabled, next) {
  if (isDisabled && document.activeElement === control) queueMicrotask(() => next.focus());
  control.disabled = isDisabled;
}

/** Returns a table with a row for each item. `columns` maps each heading to the function that gives its cell. */
export function table(columns, items, className) {
  const head = html("tr", {}, Object.keys(columns).map((name) => html("th", { scope: "col" }, name)));
  const row = (item) => html("tr", {}, Object.values(columns).map((cell) => html("td", {}, cell(item))));
  return html("table", { class: className }, html("thead", {}, head), html("tbody", {}, items.map(row)));
}

/** Shows a fresh table. While its rows keep their `ids`, only changed cells are replaced, so that no focus or click is lost. */
export function fillRows(element, fresh, ids) {
  if (element.dataset.ids === `[${ids}]`) {
    const cells = element.querySelectorAll("td");
    fresh.querySelectorAll("td").forEach((cell, place) => cell.isEqualNode(cells[place]) || cells[place].replaceWith(cell));
  } else fill(element, fresh);
  element.dataset.ids = `[${ids}]`;
}

/** Fills a description list with large figures. Each is its value and its meaning. */
export const fillFigures = (list, figures) =>
  fill(list, figures.map(([value, meaning]) => html("div", {}, html("dt", { class: "note" }, meaning), html("dd", { class: "figure" }, value))));

/** Charts are drawn in pixels, so that their text keeps its size. Returns a function that sets the drawing. */
export function resizing(element) {
  let draw = () => [];
  let width = 0;
  // A hidden element has no width, and is drawn when it gets one.
  const redraw = () => fill(element, (width = element.clientWidth) > 0 && draw(width));
  new ResizeObserver(() => element.clientWidth !== width && requestAnimationFrame(redraw)).observe(element);
  return (next) => {
    draw = next;
    redraw();
  };
}
