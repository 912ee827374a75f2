// The charts, the table and the download of the chosen place.
import { componentChart, fanChart, pyramids } from "./charts.js";
import { data, words, years } from "./data.js";
import { add, byId } from "./dom.js";
import { people } from "./numbers.js";
import { WHOLE, place } from "./places.js";
import { state, subscribe } from "./state.js";

const COLUMNS = ["population", "lower", "upper", "school_age", "age_65_plus"].filter((name) => name in data.series);
const fan = (id, shown) => fanChart(id, shown.series, shown.scenarios.map((each) => each.series.population));

function show() {
  const shown = place(state.place);
  fan("area-chart", shown);
  if (data.pyramids) {
    pyramids([shown.pyramid(years[0]).counts, shown.pyramid(state.year).counts], state.year);
    componentChart(shown.components);
  }
  byId("area-table").replaceChildren();
  const header = add(byId("area-table"), "tr");
  for (const key of ["year", ...COLUMNS]) add(header, "th", words[key]);
  years.forEach((year, step) => {
    const row = add(byId("area-table"), "tr");
    add(row, "th", year);
    for (const name of COLUMNS) add(row, "td", people(shown.series[name][step]));
  });
}

function download() {
  const shown = place(state.place);
  const text = (value) => `"${value.replace(/^(?='*[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
  const columns = { ...shown.series, ...shown.components };
  const groups = data.pyramids?.sexes.flatMap((sex) => data.pyramids.ages.map((age) => `${sex}_from_${age}`)) ?? [];
  const rows = years.map((year, at) =>
    [text(shown.code), text(shown.name), year, ...Object.values(columns).map((values) => values[at]), ...(shown.pyramid(year)?.counts.flat() ?? [])]);
  const lines = [["code", "name", "year", ...Object.keys(columns), ...groups], ...rows].map((row) => `${row.join(",")}\r\n`);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  link.download = `${data.simulated ? "simulated-" : ""}${shown.code.replace(/[^\p{L}\p{N}]+/gu, "-")}.csv`;
  link.click();
}

export function setUpFigures() {
  fan("total-chart", place(WHOLE));
  byId("download").addEventListener("click", download);
  subscribe(show);
}
