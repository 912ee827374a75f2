// Every area in the chosen year. A top page lists the parents, whose pages have their areas.
import { isKnown } from "../charts/timeline.js";
import { say, withUnit } from "../charts/wording.js";
import { data, words, years } from "../data.js";
import { add, byId } from "../dom.js";
import { saveTable } from "../downloads/csv.js";
import { addressOn } from "../explorer/address.js";
import { WHOLE, indicators, parentOf, place, places, yearWithFigures } from "../places.js";
import { subscribe } from "../state.js";
import { sortableTable } from "./sortable.js";

const listed = places.filter(({ kind }) => kind === (data.elsewhere ? "parent" : "area"));

function addLink(cell, row) {
  const { key, name, link } = listed[row];
  add(cell, "a", name, link ? { href: addressOn(link) } : { href: "#explorer", "data-code": key });
}

function figures(key, name, year, title) {
  const values = listed.map((each) => place(each.key).series[name]?.[year - years[0]] ?? null);
  return { ...indicators[name], key, title, values };
}

function columnsFor(year, indicator) {
  const level = { level: data.level };
  const columns = [
    { key: "name", title: say("place"), values: listed.map(({ name }) => name), fill: addLink },
    listed[0].parent !== WHOLE && {
      key: "parent",
      title: say("part_of"),
      values: listed.map((each) => parentOf(each).name),
    },
    figures("start", "population", years[0], `${words.population}, ${years[0]}`),
    year > years[0] && figures("population", "population", year, `${words.population}, ${year}`),
    figures("growth", "growth", year, say("change_since", { year: years[0] })),
    figures("lower", "lower", year, say("lower_in", { ...level, year })),
    figures("upper", "upper", year, say("upper_in", { ...level, year })),
  ];
  const further = ["population", "growth"].includes(indicator) ? "share_65_plus" : indicator;
  if (further in indicators) {
    const when = yearWithFigures(further, year);
    columns.push(figures("indicator", further, when, `${withUnit(indicators[further])}, ${when}`));
  }
  return columns.filter((column) => column && isKnown(column.values));
}

export function setUpAreaTable() {
  const table = sortableTable(byId("all-areas"));
  let [view, columns] = [{}, []];
  subscribe(({ year, indicator }) => {
    if (year === view.year && indicator === view.indicator) return;
    view = { year, indicator };
    columns = columnsFor(year, indicator);
    table.draw(columns);
  });
  byId("download-areas").addEventListener("click", () => {
    const codes = { title: say("code"), values: listed.map(({ code }) => code) };
    const name = `${byId("list").querySelector("summary").textContent} ${view.year}`;
    saveTable([codes, ...columns].map(table.sorted), name);
  });
}
