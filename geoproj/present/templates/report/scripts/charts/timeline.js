// A place's figures along one row of years: the counted ones, and then the projected ones.
import { data, words, years } from "../data.js";
import { say } from "./wording.js";

export const jumpOff = years[0];
export const allYears = [...(data.past?.years ?? []).filter((year) => year < jumpOff), ...years];
export const start = allYears.indexOf(jumpOff);

// A series of the projection, or of a scenario, with nothing before the jump-off.
export const ahead = (values = []) => allYears.map((_, at) => values[at - start] ?? null);

export const counted = ({ past }, name) =>
  allYears.map((year) => past?.series[name]?.[past.years.indexOf(year)] ?? null);

export function throughout(place, name) {
  const before = counted(place, name);
  return ahead(place.series[name]).map((value, at) => (at < start ? before[at] : value));
}

// The first years after a change in the way of counting.
export const breaksOf = ({ past }) => past?.breaks ?? [];

export function breakNotes(places) {
  const found = [...new Set(places.flatMap(breaksOf))].sort();
  return found.length ? [say("break_note", { years: found.join(", ") })] : [];
}

export function kindOfYear(place, year) {
  if (breaksOf(place).includes(year)) return say("observed_break");
  return say(year <= jumpOff ? "observed" : "projected");
}

// The columns that say whose figures a download holds.
export const placeColumns = ({ code, name }, rows) => [
  { title: say("code"), values: rows.map(() => code) },
  { title: say("place"), values: rows.map(() => name) },
];

export const yearColumns = (place) => [
  { title: words.year, values: allYears },
  { title: say("kind"), values: allYears.map((year) => kindOfYear(place, year)) },
];

// The names of an indicator's limits.
export const limitsOf = (name) =>
  name === "population" ? ["lower", "upper"] : [`${name}_lower`, `${name}_upper`];

// Growth is the population on another scale, which has no past and no interval.
export const charted = (name) => (name === "growth" ? "population" : name);

export const isKnown = (values) => values.some((value) => value !== null);
