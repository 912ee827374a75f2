import { componentChart, fanChart, pyramids } from "./charts.js";
import { areas, colours, data, words, years } from "./data.js";
import { add, byId } from "./dom.js";
import { changes, people, sum, ticks } from "./numbers.js";
import { setUpPage } from "./page.js";

const eachOf = (table, pick) => Object.fromEntries(Object.entries(table).map(([name, rows]) => [name, pick(rows)]));
const added = (rows) => (Array.isArray(rows[0]) ? rows[0].map((_, at) => added(rows.map((row) => row[at]))) : sum(rows));
let shown;

// With no area chosen, the whole territory is shown.
function show(at) {
  const pick = at === undefined ? added : (rows) => rows[at];
  const series = at === undefined ? data.total : eachOf(areas.series, pick);
  const [code, name] = at === undefined ? ["total", words.all_areas] : [areas.codes[at], areas.names[at]];
  shown = { code, name, series, cells: pick(areas.cells), components: eachOf(areas.components, pick) };
  byId("area-name").textContent = at === undefined || name === code ? name : `${name} (${code})`;
  byId("area-figures").replaceChildren();
  for (const key of ["population", "school_age", "age_65_plus"].filter((name) => name in series)) {
    const [card, start, end] = [add(byId("area-figures"), "div"), series[key][0], series[key].at(-1)];
    add(card, "dt", `${words[key]}, ${years[0]} → ${years.at(-1)}`);
    const remarks = start ? [changes.format(end / start - 1)] : [];
    if (key === "population" && series.lower.at(-1) !== null) {
      remarks.push(words.between.replace("{low}", people(series.lower.at(-1))).replace("{high}", people(series.upper.at(-1))));
    }
    add(add(card, "dd", `${people(start)} → ${people(end)}`), "small", remarks.join(" · "));
  }
  fanChart("area-chart", series, areas.scenarios.map(pick));
  if (areas.ages.length) {
    pyramids(shown.cells);
    componentChart(shown.components);
  }
  byId("area-table").replaceChildren();
  const header = add(byId("area-table"), "tr");
  for (const key of ["year", ...Object.keys(series)]) add(header, "th", words[key]);
  years.forEach((year, step) => {
    const row = add(byId("area-table"), "tr");
    add(row, "th", year);
    for (const values of Object.values(series)) add(row, "td", people(values[step]));
  });
  for (const path of document.querySelectorAll("path[data-code]")) {
    if (path.classList.toggle("chosen", at !== undefined && path.dataset.code === code)) path.parentNode.append(path);
  }
}

function download() {
  const text = (value) => `"${value.replace(/^(?='*[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
  const figure = (value) => (value === null || value === undefined ? "" : Number(value.toFixed(2)));
  const columns = { ...shown.series, ...shown.components };
  const groups = areas.sexes.flatMap((sex) => areas.ages.map((age) => `${sex}_from_${age}`));
  const rows = years.map((year, at) => {
    const cells = shown.cells[areas.years.indexOf(year)]?.flat() ?? groups.map(() => null);
    return [text(shown.code), text(shown.name), year, ...[...Object.values(columns).map((values) => values[at]), ...cells].map(figure)];
  });
  const lines = [["code", "name", "year", ...Object.keys(columns), ...groups], ...rows].map((row) => `${row.join(",")}\r\n`);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  link.download = `${data.simulated ? "simulated-" : ""}${shown.code.replace(/[^\p{L}\p{N}]+/gu, "-")}.csv`;
  link.click();
}

function search(event) {
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const typed = plain(event.target.value);
  const labels = areas.codes.map((code, at) => [code, areas.names[at], `${areas.names[at]} (${code})`].map(plain));
  const exact = labels.findIndex((forms) => forms.includes(typed));
  const at = exact >= 0 ? exact : labels.findIndex((forms) => forms[2].includes(typed));
  byId("no-match").hidden = at >= 0;
  if (at >= 0) show(typed ? at : undefined);
}

fanChart("total-chart", data.total, data.scenarios.map((scenario) => scenario.total));
if (areas) {
  areas.codes.forEach((code, at) => add(byId("names"), "option", null, { value: `${areas.names[at]} (${code})` }));
  byId("search").addEventListener("input", search);
  byId("download").addEventListener("click", download);
  document.addEventListener("click", (event) => {
    const code = event.target.closest("[data-code]")?.dataset.code;
    if (code === undefined) return;
    show(areas.codes.indexOf(code));
    byId("search").value = "";
    byId("no-match").hidden = true;
    byId("explorer").scrollIntoView({ behavior: "smooth" });
  });
  show(areas.codes.length === 1 ? 0 : undefined);
}
setUpPage();
