// A chart's key. An entry has a `label`, a `colour` of the theme, and a `mark`: line or box.
import { add } from "../dom.js";

const SERIES_COLOURS = 7;

export const seriesColour = (at) => `series-${(at % SERIES_COLOURS) + 1}`;

export function addSwatch(parent, { colour, mark = "box" }) {
  const swatch = add(parent, "span", null, { class: `swatch ${mark}` });
  swatch.style.setProperty("--colour", `var(--${colour})`);
}

export function addLegend(parent, entries) {
  const list = add(parent, "ul", null, { class: "legend" });
  for (const entry of entries) {
    const item = add(list, "li");
    addSwatch(item, entry);
    item.append(entry.label);
  }
}
