// Two or three places in one chart: as they are, or with each at 100 in the jump-off year.
import { words } from "../data.js";
import { written } from "../numbers.js";
import { indicators, labelOf } from "../places.js";
import { frame } from "./frame.js";
import { seriesColour } from "./legend.js";
import { drawLines } from "./lines.js";
import { allYears, breakNotes, breaksOf, jumpOff, start, throughout } from "./timeline.js";
import { say, withUnit } from "./wording.js";

function indexed(place, name) {
  const values = throughout(place, name);
  const index = values.map((value, at) => {
    if (value === null || !values[start]) return null;
    // The page's own growth comes from figures that were not yet rounded to whole persons.
    const growth = name === "population" ? place.series.growth?.[at - start] : null;
    return growth == null ? (100 * value) / values[start] : 100 + growth;
  });
  return index.map((value) => value && Number(value.toFixed(1)));
}

function draw(figure, places, year, about, valuesOf) {
  const isShared = (name) => places.filter((each) => each.name === name).length > 1;
  const lines = places.map((place, at) => ({
    label: isShared(place.name) ? labelOf(place) : place.name,
    colour: seriesColour(at),
    mark: "line",
    values: valuesOf(place),
    breaks: breaksOf(place),
    width: 2,
    dots: true,
  }));
  const kinds = allYears.map((each) => say(each <= jumpOff ? "observed" : "projected"));
  const chart = frame(figure, {
    subject: lines.map(({ label }) => label).join(" · "),
    title: about.title,
    subtitle: about.unit,
    legend: lines,
    notes: breakNotes(places),
    table: [
      { title: words.year, values: allYears },
      { title: say("kind"), values: kinds },
      ...lines.map(({ label, values }) => ({
        title: `${label}: ${withUnit(about)}`,
        decimals: about.decimals,
        values,
      })),
    ],
  });
  const read = (at) => ({
    heading: `${allYears[at]} · ${kinds[at]}`,
    rows: lines.map((line) => ({ ...line, text: written(line.values[at], about) })),
  });
  drawLines(chart, { lines, decimals: about.decimals, year, read });
}

export function comparedChart(figure, places, name, year) {
  draw(figure, places, year, indicators[name], (place) => throughout(place, name));
}

// An index means little of a rate or a share, so for those it follows the population.
export function indexChart(figure, places, name, year) {
  const isCount = indicators[name].decimals === 0 && !indicators[name].signed;
  const counts = isCount ? name : "population";
  const about = {
    title: say("index", { title: indicators[counts].title }),
    unit: `${jumpOff} = 100`,
    decimals: 1,
  };
  draw(figure, places, year, about, (place) => indexed(place, counts));
}
