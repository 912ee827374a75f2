// The page's places and their figures, which come rounded: show them as they are.
import { data, years } from "./data.js";
import { rowOf } from "./packing.js";

export const WHOLE = "";
// Each has a key, code, name, kind (whole, parent or area) and parent (a key).
export const places = data.places;
// Each series' title, unit and decimals, by its name.
export const indicators = data.indicators;

const rows = new Map(places.map((each, row) => [each.key, row]));
const made = new Map();

export const hasPlace = (key) => rows.has(key);

function rowsOf(blocks, row, length) {
  const entries = Object.entries(blocks).map(([name, block]) => [name, rowOf(block, row, length)]);
  return Object.fromEntries(entries);
}

function pyramidOf(row, year) {
  const step = years.indexOf(year);
  if (!data.pyramids || step < 0) return null;
  const { sexes, ages, cells } = data.pyramids;
  const own = rowOf(cells, row, sexes.length * ages.length * years.length);
  const count = (sex, age) => own[(sex * ages.length + age) * years.length + step];
  return { sexes, ages, counts: sexes.map((_, sex) => ages.map((_, age) => count(sex, age))) };
}

function pastOf(row) {
  const { years: counted, series, breaks } = data.past;
  const isBreak = rowOf(breaks, row, counted.length);
  return {
    years: counted,
    series: rowsOf(series, row, counted.length),
    breaks: counted.filter((_, at) => isBreak[at]),
  };
}

// A place with its figures, or undefined. An unknown figure is null.
//   series: {indicator: one figure for each of `years`}
//   past: {years, series, breaks: the first years after them}, or null
//   components: {component: one figure for each year but the last}
//   pyramid(year): {sexes, ages, counts[sex][age]}, or null
//   scenarios: [{name, series}], without the baseline
export function place(key) {
  const row = rows.get(key);
  if (row === undefined) return undefined;
  if (!made.has(key)) {
    made.set(key, {
      ...places[row],
      series: rowsOf(data.series, row, years.length),
      past: data.past && pastOf(row),
      components: rowsOf(data.components, row, years.length - 1),
      pyramid: (year) => pyramidOf(row, year),
      scenarios: data.scenarios.map(({ name, series }) => ({
        name,
        series: rowsOf(series, row, years.length),
      })),
    });
  }
  return made.get(key);
}

// Every area of the map and the search. Those of a top page have their figures on another page.
export const allAreas = data.elsewhere
  ? data.elsewhere.codes.map((code, row) => ({
      key: code,
      code,
      name: data.elsewhere.names[row],
      kind: "area",
      parent: data.elsewhere.parents[row],
    }))
  : places.filter((each) => each.kind === "area");

const areaSeries = (data.elsewhere ?? data).series;
const firstAreaRow = data.elsewhere ? 0 : places.length - allAreas.length;

export const mappedIndicators = Object.keys(areaSeries).filter((name) => indicators[name].classes);

// One figure for each of `allAreas`.
export function areaFigures(indicator, year) {
  const step = years.indexOf(year);
  const block = areaSeries[indicator];
  return allAreas.map((_, at) => rowOf(block, firstAreaRow + at, years.length)[step]);
}

// Rates and events belong to the year that follows their date, so the last date has none.
export function yearWithFigures(indicator, year) {
  const isEmpty = year === years.at(-1) && indicators[indicator].ends_early;
  return isEmpty ? year - 1 : year;
}

export const parentOf = (area) => places[rows.get(area.parent)];
export const labelOf = ({ kind, name, code }) =>
  kind === "whole" || name === code ? name : `${name} (${code})`;
