// What changes a population each year, after the change that was counted in the years before.
import { data, words } from "../data.js";
import { add } from "../dom.js";
import { written } from "../numbers.js";
import { line, markJumpOff, timeAxes } from "./axes.js";
import { frame } from "./frame.js";
import { readOut } from "./readout.js";
import {
  ahead, allYears, breakNotes, breaksOf, counted, isKnown, jumpOff, placeColumns, start,
} from "./timeline.js";
import { say } from "./wording.js";

// The last date has no year after it.
const steps = allYears.slice(0, -1);
const figures = { decimals: data.decimals, signed: true };
const total = (values) => values.reduce((sum, value) => sum + value, 0);
const tidy = (value) => Number(value.toFixed(figures.decimals));

// Between two counts that are years apart, this is the mean of a year.
function countedChange(place) {
  const people = counted(place, "population");
  return steps.map((year, at) => {
    const next = allYears[at + 1];
    if (people[at] === null || people[at + 1] === null) return null;
    if (breaksOf(place).includes(next)) return null;
    return tidy((people[at + 1] - people[at]) / (next - year));
  });
}

function partsOf(place) {
  return Object.entries(place.components)
    .filter(([, values]) => values.some(Boolean))
    .map(([name, values]) => ({
      label: words[name],
      colour: name,
      values: ahead(values.map((value) => (name === "deaths" && value ? -value : value))),
    }));
}

// Each bar's top and bottom in one year. Gains pile up from zero, and losses down.
function stacked(bars, at) {
  const reached = { gains: 0, losses: 0 };
  return bars
    .filter(({ values }) => values[at])
    .map(({ colour, values }) => {
      const side = values[at] > 0 ? "gains" : "losses";
      const from = reached[side];
      reached[side] += values[at];
      return { colour, ends: [from, reached[side]] };
    });
}

export function componentChart(figure, place, year) {
  const parts = partsOf(place);
  const past = { label: say("observed_change"), colour: "bars", values: countedChange(place) };
  const bars = isKnown(past.values) ? [past, ...parts] : parts;
  const sums = steps.map((_, at) => tidy(total(parts.map(({ values }) => values[at]))));
  const net = { label: say("net_change"), colour: "observed", mark: "line" };
  const shown = [...bars, { ...net, values: ahead(sums.slice(start)) }];
  const chart = frame(figure, {
    subject: place.name,
    title: words.components,
    subtitle: words.a_year,
    legend: shown,
    notes: breakNotes([place]),
    table: [
      ...placeColumns(place, steps),
      { title: words.year, values: steps },
      ...shown.map(({ label, values }) => ({ ...figures, title: label, values })),
    ],
  });
  const stacks = steps.map((_, at) => stacked(bars, at));
  const span = [allYears[0], allYears.at(-1)];
  const heights = [0, ...stacks.flat().flatMap(({ ends }) => ends)];
  const { x, y } = timeAxes(chart, span, heights, figures.decimals);
  if (start) markJumpOff(chart, x(jumpOff), span.map(x), [say("observed"), say("projected")]);
  stacks.forEach((stack, at) => {
    const [left, right] = [x(steps[at] + 0.1), x(allYears[at + 1] - 0.1)];
    for (const { colour, ends } of stack) {
      const d = `M${left} ${y(ends[0])}V${y(ends[1])}H${right}V${y(ends[0])}z`;
      add(chart.svg, "path", null, { d, fill: `var(--${colour})`, class: "bar" });
    }
  });
  const middles = steps.map((first, at) => x((first + allYears[at + 1]) / 2));
  const points = sums.map((sum, at) => `${middles[at]} ${y(sum)}`).slice(start);
  const look = { "stroke-width": 2, "stroke-linecap": "round" };
  if (points.length) line(chart.svg, `M${points.join("L")}h0`, net.colour, look);

  const stops = steps.map((first, at) => ({
    at: middles[at],
    heading: allYears[at + 1] - first > 1 ? `${first}–${allYears[at + 1] - 1}` : first,
    rows: shown
      .filter(({ values }) => values[at] !== null)
      .map((each) => ({ ...each, text: written(each.values[at], figures) })),
  }));
  readOut(chart, stops, { start: Math.min(allYears.indexOf(year), steps.length - 1) });
}
