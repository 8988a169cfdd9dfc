// The colours that stand for views in every chart.

import { html, svg } from "../dom.js";
import { viewName } from "../format.js";
import { grouped } from "../numbers.js";

// Okabe and Ito's palette for colour blindness, with a darker blue. The command line's pictures use the same.
export const VIEW_COLOURS = ["#e69f00", "#56b4e9", "#cc79a7", "#005a9e", "#f0e442", "#009e73", "#d55e00"];

/** Returns the colour of the view at this position among those on air. Beyond seven views the colours repeat. */
export const viewColour = (position) => VIEW_COLOURS[position % VIEW_COLOURS.length];

export const legendItem = (attributes, ...text) =>
  html("li", {}, svg("svg", {}, svg("rect", { x: 2, y: 2, width: 14, height: 14, rx: 2, ...attributes })), text);

/** Returns a legend with a colour for each view. Views that share a colour share an entry. */
export function viewLegend(views, positionOf = (view) => views.indexOf(view)) {
  const items = [...grouped(views, (view) => viewColour(positionOf(view)))].map(([fill, own]) => {
    const names = own.map(viewName);
    return legendItem({ fill }, names.slice(0, 3).join(", "), names.length > 3 && ", …");
  });
  return html("ul", { class: "legend tight" }, html("li", {}, "View"), items);
}
