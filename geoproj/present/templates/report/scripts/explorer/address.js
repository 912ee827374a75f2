// Keeps the reader's view in the address, so that it can be sent, and Back and Forward work.
import { years } from "../data.js";
import { allAreas, hasPlace, mappedIndicators, parentOf } from "../places.js";
import { defaults, state, subscribe, update } from "../state.js";

function fragmentOf({ place, unmatched, compare = [], year, indicator }) {
  const parts = new URLSearchParams();
  if (unmatched ?? place) parts.set("place", unmatched ?? place);
  for (const key of compare) parts.append("compare", key);
  parts.set("year", year);
  parts.set("indicator", indicator);
  return `#${parts}`;
}

// The address of a place on another page, in the year and with the indicator on show here.
export function addressOn(page, place) {
  const { year, indicator } = state;
  return encodeURIComponent(page) + fragmentOf({ place, year, indicator });
}

// Shows a place of this page, or opens the page that has its figures.
export function goTo(key, options) {
  if (hasPlace(key)) update({ place: key }, options);
  else location.assign(addressOfArea(key));
}

function addressOfArea(key) {
  const area = allAreas.find((each) => each.key === key);
  return area && addressOn(parentOf(area).link, key);
}

function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const key = parts.get("place") ?? defaults.place;
  const [year, indicator] = [Number(parts.get("year")), parts.get("indicator")];
  const view = {
    place: hasPlace(key) ? key : defaults.place,
    unmatched: hasPlace(key) ? null : key,
    compare: [...new Set(parts.getAll("compare"))].filter(hasPlace),
    year: years.includes(year) ? year : defaults.year,
    indicator: mappedIndicators.includes(indicator) ? indicator : defaults.indicator,
  };
  update(view, { history: "keep" });
  const elsewhere = !hasPlace(key) && addressOfArea(key);
  if (elsewhere) location.replace(elsewhere);
}

function writeAddress(view, { history: way }) {
  if (way !== "push" && way !== "replace") return;
  const fragment = fragmentOf(view);
  if (fragment === (location.hash || fragmentOf(defaults))) return;
  history[way === "push" ? "pushState" : "replaceState"](null, "", fragment);
}

export function followAddress() {
  readAddress();
  subscribe(writeAddress);
  addEventListener("popstate", () => {
    // A link to a part of the page, such as #explorer, leaves the view as it is.
    if (location.hash && !location.hash.includes("=")) writeAddress(state, { history: "replace" });
    else readAddress();
  });
}
