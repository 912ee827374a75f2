// The chosen place year by year: its main figures on the page, and all of them as a download.
import { sexName } from "../charts/pyramid.js";
import {
  ahead, allYears, charted, isKnown, placeColumns, throughout, yearColumns,
} from "../charts/timeline.js";
import { ageGroup, say, withUnit } from "../charts/wording.js";
import { data, words, years } from "../data.js";
import { add, byId } from "../dom.js";
import { saveTable } from "../downloads/csv.js";
import { written } from "../numbers.js";
import { indicators, place } from "../places.js";
import { state, subscribe } from "../state.js";

const MAIN = ["population", "lower", "upper", "school_age", "age_65_plus"];

const seriesColumns = (shown, names) =>
  names
    .filter((name) => name in shown.series)
    .map((name) => ({ ...indicators[name], values: throughout(shown, name) }))
    .filter(({ values }) => isKnown(values));

// Counts of people need no unit.
const titled = (column) =>
  column.unit === data.phrases.units.people ? column : { ...column, title: withUnit(column) };

function draw({ place: key, indicator }) {
  const shown = place(key);
  const [, kinds] = yearColumns(shown);
  const columns = seriesColumns(shown, [...new Set([...MAIN, charted(indicator)])]).map(titled);
  const table = byId("area-table");
  table.replaceChildren();
  const headings = add(add(table, "thead"), "tr");
  for (const title of [words.year, ...[...columns, kinds].map((column) => column.title)]) {
    add(headings, "th", title, { scope: "col" });
  }
  const body = add(table, "tbody");
  allYears.forEach((year, at) => {
    const row = add(body, "tr");
    add(row, "th", year, { scope: "row" });
    for (const column of columns) add(row, "td", written(column.values[at], column));
    add(row, "td", kinds.values[at]);
  });
}

function ageColumns(shown) {
  const pyramids = years.map(shown.pyramid);
  const { sexes = [], ages } = pyramids[0] ?? {};
  return sexes.flatMap((sex, side) =>
    ages.map((_, at) => ({
      title: `${sexName(sex) ?? words.population}: ${ageGroup(ages, at)}`,
      decimals: data.decimals,
      values: ahead(pyramids.map(({ counts }) => counts[side][at])),
    })),
  );
}

function download() {
  if (state.unmatched !== null) return;
  const shown = place(state.place);
  const columns = [
    ...placeColumns(shown, allYears),
    ...yearColumns(shown),
    ...seriesColumns(shown, Object.keys(shown.series)).map(titled),
    ...Object.entries(shown.components).map(([name, values]) => ({
      title: withUnit({ title: words[name], unit: words.a_year }),
      decimals: data.decimals,
      values: ahead(values),
    })),
    ...shown.scenarios.map(({ name, series }) => ({
      title: `${words.population}: ${name}`,
      values: ahead(series.population),
    })),
    ...ageColumns(shown),
  ];
  saveTable(columns, shown.name === shown.code ? shown.name : `${shown.name} ${shown.code}`);
}

export function setUpYearTable() {
  subscribe(draw);
  byId("download").addEventListener("click", download);
}
