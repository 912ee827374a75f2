// What the reader has chosen. Every part of the page draws itself from this.
import { years } from "./data.js";
import { WHOLE, allAreas, mappedIndicators } from "./places.js";

export const defaults = Object.freeze({
  // Always the key of one of the page's places, as are those in `compare`.
  place: allAreas.length === 1 ? allAreas[0].key : WHOLE,
  compare: [],
  year: years.at(-1),
  indicator: mappedIndicators.includes("growth") ? "growth" : "population",
  // What was asked for, if no place has that name. No place's figures show meanwhile.
  unmatched: null,
});

export const state = { ...defaults };
const listeners = [];

// The listener is called now, and after each change, with the state and the way it changed.
export function subscribe(listener) {
  listeners.push(listener);
  listener(state, { history: "keep" });
}

// `history` says whether the view is a new step for Back ("push"), takes the place of the last
// ("replace"), or stays out of the address ("keep"). `by` is the control that asks for it.
export function update(changes, { history = "push", by = null } = {}) {
  Object.assign(state, "place" in changes ? { unmatched: null } : {}, changes);
  for (const listener of listeners) listener(state, { history, by });
}
