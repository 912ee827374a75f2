// Lines through the years, with an interval's band behind them.
import { add } from "../dom.js";
import { label, line, markJumpOff, timeAxes } from "./axes.js";
import { readOut } from "./readout.js";
import { allYears, isKnown, jumpOff, start } from "./timeline.js";
import { say } from "./wording.js";

// The positions of the figures, in runs that end at a gap or before a break in the series.
function runsOf(values, breaks = []) {
  const runs = [];
  values.forEach((value, at) => {
    if (value === null) return;
    if (at === 0 || values[at - 1] === null || breaks.includes(allYears[at])) runs.push([]);
    runs.at(-1).push(at);
  });
  return runs;
}

// Each of `lines` has `values` for `allYears`, a `colour`, and perhaps a `width`, `breaks` and
// `dots` on its counted years. `band` is a pair of such values. `read(at)` gives a year's read-out.
export function drawLines(chart, { lines, band = [], decimals, year, read }) {
  const { svg } = chart;
  const values = [...lines.flatMap((each) => each.values), ...band.flat()];
  if (!isKnown(values)) {
    label(svg, say("no_figures"), chart.width / 2, chart.height / 2);
    return;
  }
  const span = [allYears[0], allYears.at(-1)];
  const { x, y } = timeAxes(chart, span, values, decimals);
  const points = (series, run) => run.map((at) => `${x(allYears[at])} ${y(series[at])}`);
  if (start) markJumpOff(chart, x(jumpOff), span.map(x), [say("observed"), say("projected")]);
  for (const run of band.length ? runsOf(band[0]) : []) {
    const outline = [...points(band[1], run), ...points(band[0], run).reverse()];
    add(svg, "path", null, { d: `M${outline.join("L")}z`, fill: "var(--band)", class: "band" });
  }
  for (const { values: series, colour, width = 2.4, breaks, dots } of lines) {
    const dot = (at, r) => {
      const centre = { cx: x(allYears[at]), cy: y(series[at]) };
      add(svg, "circle", null, { ...centre, r, fill: `var(--${colour})` });
    };
    for (const run of runsOf(series, breaks)) {
      const look = { "stroke-width": width, "stroke-linejoin": "round", class: "series" };
      line(svg, `M${points(series, run).join("L")}`, colour, look);
      for (const at of run) if (run.length === 1 || (dots && at <= start)) dot(at, 2.2);
    }
    if (series[allYears.indexOf(year)] != null) dot(allYears.indexOf(year), 3.6);
  }
  const stops = allYears.map((each, at) => ({ at: x(each), ...read(at) }));
  readOut(chart, stops, { start: allYears.indexOf(year) });
}
