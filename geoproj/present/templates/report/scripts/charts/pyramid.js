// A place's ages in the chosen year, as an outline over those of the jump-off.
import { data, words, years } from "../data.js";
import { add } from "../dom.js";
import { written } from "../numbers.js";
import { MARGIN, label, line, roundSteps, scale, tickLabel } from "./axes.js";
import { frame } from "./frame.js";
import { readOut } from "./readout.js";
import { jumpOff, placeColumns } from "./timeline.js";
import { ageGroup, say } from "./wording.js";

// In years. The open group is drawn as wide as the others, or up to the end of a long life.
const [USUAL_WIDTH, LONG_LIFE] = [5, 95];
const AGE_STEP = 20;
const LEFT = 30;
const figures = { decimals: data.decimals };

export const sexName = (sex) => ({ male: words.men, female: words.women })[sex];

function edgesOf(ages) {
  const isEven = ages.every((age, at) => age === at * ages[1]);
  const top = ages.at(-1);
  if (isEven && ages[1] <= USUAL_WIDTH) return { edges: [...ages, top + ages[1]], isEven };
  return { edges: [...ages, Math.max(top + USUAL_WIDTH, LONG_LIFE)], isEven: false };
}

const countLabel = (count) =>
  count >= 1e5 ? count.toLocaleString(data.lang, { notation: "compact" }) : tickLabel(count);

export function pyramidChart(figure, place, year) {
  const { sexes, ages } = place.pyramid(jumpOff);
  const { edges, isEven } = edgesOf(ages);
  const dates = [
    { label: String(jumpOff), colour: "bars", ...place.pyramid(jumpOff) },
    { label: String(year), colour: "outline", mark: "line", ...place.pyramid(year) },
  ].slice(0, year === jumpOff ? 1 : 2);
  const bySex = sexes.length > 1;
  const columns = sexes.toReversed().flatMap((sex) =>
    dates.map((date) => ({
      ...date,
      ...figures,
      title: `${bySex ? sexName(sex) : words.population}, ${date.label}`,
      values: date.counts[sexes.indexOf(sex)],
    })),
  );
  const groups = ages.map((_, at) => ageGroup(ages, at));
  const chart = frame(figure, {
    subject: place.name,
    title: `${say(bySex ? "ages_and_sexes" : "ages")}, ${year}`,
    subtitle: isEven ? data.phrases.units.people : say("per_year_of_age"),
    legend: dates,
    notes: [],
    table: [...placeColumns(place, ages), { title: words.age, values: groups }, ...columns],
  });

  const { svg, width, height } = chart;
  const lengths = (counts) =>
    counts.map((count, at) => (isEven ? count : count / (edges[at + 1] - edges[at])));
  // One scale serves every year, so that the bars stay still as the year moves.
  const longest = Math.max(...years.flatMap((each) => place.pyramid(each).counts.flatMap(lengths)));
  const reach = 1.05 * longest || 1;
  const marks = roundSteps(0, reach, bySex ? 4 : 7, 0.1).filter((mark) => mark <= reach);
  const right = width - MARGIN.right - 4;
  const middle = bySex ? (LEFT + right) / 2 : LEFT;
  const y = scale([0, edges.at(-1)], [height - MARGIN.bottom, MARGIN.top]);
  label(svg, words.age, 0, 11, "start");
  for (let age = 0; age < edges.at(-1); age += AGE_STEP) label(svg, age, LEFT - 6, y(age), "end");
  sexes.forEach((sex, side) => {
    const x = scale([0, reach], [middle, sex === "male" ? LEFT : right]);
    for (const mark of marks.slice(sex === "male" ? 1 : 0)) {
      line(svg, `M${x(mark)} ${MARGIN.top}V${y(0)}`, "grid");
      label(svg, countLabel(mark), x(mark), height - 6);
    }
    const [bars, outline] = dates.map(({ counts }) => {
      const stairs = lengths(counts[side]).map((each, at) => `H${x(each)}V${y(edges[at + 1])}`);
      return `M${middle} ${y(0)}${stairs.join("")}H${middle}`;
    });
    add(svg, "path", null, { d: bars, fill: "var(--bars)" });
    if (outline) line(svg, outline, "outline", { "stroke-width": 1.6 });
    if (bySex) label(svg, sexName(sex), x(reach / 2), 11);
  });
  line(svg, `M${middle} ${MARGIN.top}V${y(0)}`, "axis", { "stroke-width": 0.6 });

  const stops = groups.map((heading, at) => ({
    at: y((edges[at] + edges[at + 1]) / 2),
    heading,
    rows: columns.map((each) => ({
      ...each,
      label: each.title,
      text: written(each.values[at], figures),
    })),
  }));
  readOut(chart, stops, { axis: "y" });
}
