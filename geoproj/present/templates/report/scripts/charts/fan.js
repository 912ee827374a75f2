// One place's indicator: its counted years, its projection with the interval, and the scenarios.
import { data, words } from "../data.js";
import { written } from "../numbers.js";
import { indicators } from "../places.js";
import { frame } from "./frame.js";
import { seriesColour } from "./legend.js";
import { drawLines } from "./lines.js";
import {
  ahead, allYears, breakNotes, breaksOf, counted, isKnown, kindOfYear, limitsOf, placeColumns,
  start, yearColumns,
} from "./timeline.js";
import { say, withUnit } from "./wording.js";

function linesOf(place, name) {
  const central = place.scenarios.length ? words.baseline : say("projected");
  const past = { values: counted(place, name), breaks: breaksOf(place), width: 1.6, dots: true };
  return [
    { label: say("observed"), colour: "observed", ...past },
    { label: central, colour: "projected", values: ahead(place.series[name]) },
    ...place.scenarios.map((scenario, at) => ({
      label: scenario.name,
      colour: seriesColour(at + 1),
      values: ahead(scenario.series[name]),
      width: 1.5,
    })),
  ]
    .filter((line) => isKnown(line.values))
    .map((line) => ({ ...line, mark: "line" }));
}

export function fanChart(figure, place, name, year) {
  const about = indicators[name];
  const lines = linesOf(place, name);
  const limits = limitsOf(name).map((limit) => ahead(place.series[limit]));
  const band = limits.every(isKnown) ? limits : [];
  const interval = { label: say("interval", { level: data.level }), colour: "band" };
  const hasPast = isKnown(counted(place, name).slice(0, start));
  const column = (label, values) => ({ ...about, title: `${withUnit(about)}: ${label}`, values });
  const chart = frame(figure, {
    subject: place.name,
    title: about.title,
    subtitle: about.unit,
    legend: band.length ? [...lines, interval] : lines,
    notes: hasPast ? breakNotes([place]) : start && lines.length ? [say("no_past")] : [],
    table: [
      ...placeColumns(place, allYears),
      ...yearColumns(place),
      ...lines.map(({ label, values }) => column(label, values)),
      ...band.map((values, side) =>
        column(say(side ? "upper" : "lower", { level: data.level }), values)),
    ],
  });

  function read(at) {
    const known = lines.filter(({ values }) => values[at] !== null);
    // At the jump-off every line has the same figure.
    const rows = (at <= start && hasPast ? known.slice(0, 1) : known).map((line) => ({
      ...line,
      text: written(line.values[at], about),
    }));
    if (at > start && band.length && band[0][at] !== null) {
      const [low, high] = band.map((values) => written(values[at], about));
      rows.splice(1, 0, { ...interval, text: say("range", { low, high }) });
    }
    const isBreak = breaksOf(place).includes(allYears[at]);
    const remark = isBreak ? ` · ${kindOfYear(place, allYears[at])}` : "";
    return { heading: `${allYears[at]}${remark}`, rows };
  }

  drawLines(chart, { lines: lines.toReversed(), band, decimals: about.decimals, year, read });
}
