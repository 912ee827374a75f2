import { colours, data, words, years } from "./data.js";
import { add, byId } from "./dom.js";
import { changes, people, sum, ticks } from "./numbers.js";

const areas = data.pyramids;
const [WIDTH, HEIGHT] = [340, 250];

export function chart(id, label, key) {
  const holder = byId(id);
  holder.replaceChildren();
  const svg = add(holder, "svg", null, { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: "chart", role: "img", "aria-label": label });
  const legend = add(holder, "ul", null, { class: "legend" });
  for (const [text, colour] of key) {
    const item = add(legend, "li");
    add(item, "i").style.background = colour;
    item.append(text);
  }
  return svg;
}

export function roundSteps(low, high, count) {
  const rough = (high - low || Math.abs(high) || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(Math.ceil(high / step) - first, 1) + 1 }, (_, at) => (first + at) * step);
}

export function timeAxes(svg, low, high) {
  const marks = roundSteps(low, high, 5);
  const left = 10 + 7 * Math.max(...marks.map((mark) => ticks.format(mark).length));
  const x = (year) => left + ((year - years[0]) / (years.at(-1) - years[0])) * (WIDTH - left - 16);
  const y = (value) => HEIGHT - 24 - ((value - marks[0]) / (marks.at(-1) - marks[0])) * (HEIGHT - 34);
  for (const mark of marks) {
    add(svg, "path", null, { d: `M${left} ${y(mark)}H${WIDTH - 16}`, stroke: mark === 0 ? "#5a6472" : "#e3e6ea" });
    add(svg, "text", ticks.format(mark), { x: left - 6, y: y(mark) + 4, "text-anchor": "end" });
  }
  for (const year of roundSteps(years[0], years.at(-1), 5).filter((mark) => years.includes(mark))) {
    add(svg, "text", year, { x: x(year), y: HEIGHT - 6, "text-anchor": "middle" });
  }
  return { x, y };
}

export function fanChart(id, series, variants) {
  const lines = [series.population, ...variants];
  const names = variants.length ? [words.baseline, ...data.scenarios.map((scenario) => scenario.name)] : [];
  const svg = chart(id, words.population, names.map((name, at) => [name, colours[at % colours.length]]));
  const all = [...lines.flat(), ...series.lower, ...series.upper].filter((value) => value !== null);
  const { x, y } = timeAxes(svg, Math.min(...all), Math.max(...all));
  const points = (values) => values.map((value, at) => `${x(years[at])},${y(value)}`);
  if (!series.lower.includes(null)) {
    const outline = [...points(series.upper), ...points(series.lower).reverse()];
    add(svg, "polygon", null, { points: outline.join(" "), fill: colours[0], opacity: 0.17 });
  }
  lines.forEach((values, at) => {
    const look = { fill: "none", stroke: colours[at % colours.length], "stroke-width": at ? 1.5 : 2.5 };
    add(svg, "polyline", null, { points: points(values).join(" "), ...look });
  });
}

export function pyramids(cells, year) {
  const [bars, line] = ["#a9c9e2", "#d55e00"];
  const svg = chart("area-pyramid", words.pyramid, [[String(years[0]), bars], [String(year), line]]);
  const edges = [...areas.ages, Math.max(areas.ages.at(-1) + 5, areas.ages.length < 12 ? 95 : 0)];
  const even = edges.every((edge, at) => edge === 5 * at);
  // Groups of unequal width are drawn for each year of age.
  const [first, last] = [cells[0], cells.at(-1)].map((sexes) =>
    sexes.map((counts) => counts.map((count, at) => (even ? count : count / (edges[at + 1] - edges[at])))));
  const marks = roundSteps(0, Math.max(...first.flat(), ...last.flat()), 2);
  const both = areas.sexes.length === 2;
  const [middle, reach] = both ? [178, 142] : [36, 280];
  const y = (age) => HEIGHT - 24 - (age / edges.at(-1)) * (HEIGHT - 34);
  for (let age = 0; age < edges.at(-1); age += 20) add(svg, "text", age, { x: 24, y: y(age) + 2, "text-anchor": "end" });
  areas.sexes.forEach((sex, side) => {
    const x = (count) => middle + ((sex === "male" ? -reach : reach) * count) / marks.at(-1);
    for (const mark of marks) {
      add(svg, "path", null, { d: `M${x(mark)} 10V${y(0)}`, stroke: "#e3e6ea" });
      const label = mark >= 1e5 ? mark.toLocaleString(data.lang, { notation: "compact" }) : ticks.format(mark);
      add(svg, "text", label, { x: x(mark), y: HEIGHT - 6, "text-anchor": "middle" });
    }
    const steps = (counts) => `M${middle} ${y(0)}${counts.map((count, at) => `H${x(count)}V${y(edges[at + 1])}`).join("")}H${middle}`;
    add(svg, "path", null, { d: steps(first[side]), fill: bars });
    add(svg, "path", null, { d: steps(last[side]), fill: "none", stroke: line, "stroke-width": 1.6 });
    if (both) add(svg, "text", sex === "male" ? words.men : words.women, { x: x(marks.at(-1) * 0.75), y: 20, "text-anchor": "middle" });
  });
  add(svg, "path", null, { d: `M${middle} 10V${y(0)}`, stroke: "#5a6472", "stroke-width": 0.6 });
}

export function componentChart(components) {
  const shade = { births: "#009e73", deaths: "#5a6472", external: "#e69f00", unsplit: "#cc79a7", internal: "#0072b2", adjustment: "#56b4e9" };
  const parts = Object.entries(components)
    .filter(([, values]) => values.some((value) => Math.abs(value) > 0.05))
    .map(([name, values]) => [name, values.map((value) => (name === "deaths" ? -value : value))]);
  const svg = chart("area-components", words.components, parts.map(([name]) => [words[name], shade[name]]));
  const stacked = (pick) => years.slice(1).map((_, at) => sum(parts.map(([, values]) => pick(values[at], 0))));
  const { x, y } = timeAxes(svg, Math.min(...stacked(Math.min)), Math.max(...stacked(Math.max)));
  years.slice(0, -1).forEach((year, at) => {
    const reached = { true: 0, false: 0 };
    for (const [name, values] of parts) {
      const from = reached[values[at] > 0];
      const to = (reached[values[at] > 0] += values[at]);
      const box = { x: x(year + 0.1), width: x(year + 0.8) - x(year), y: y(Math.max(from, to)), height: Math.abs(y(to) - y(from)) };
      add(add(svg, "rect", null, { ...box, fill: shade[name] }), "title", `${words[name]}, ${year}: ${people(values[at])}`);
    }
  });
}
