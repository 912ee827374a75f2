// Scales, grid lines and their labels.
import { data } from "../data.js";
import { add } from "../dom.js";

// In the units of a chart's drawing, which are about a pixel each.
export const MARGIN = { top: 20, right: 16, bottom: 24 };
const DIGIT_WIDTH = 7;
const YEAR_SPACING = 55;
const ticks = new Intl.NumberFormat(data.lang, { maximumFractionDigits: 3, useGrouping: "always" });

export const tickLabel = (value) => ticks.format(value).replace("-", "−");

// About `count` round steps that cover the range, none smaller than `least`.
export function roundSteps(low, high, count, least = 0) {
  const rough = Math.max((high - low || Math.abs(high) / 10 || 1) / count, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.floor(low / step);
  const length = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length }, (_, at) => (first + at) * step);
}

export function scale([low, high], [start, end]) {
  return (value) => start + ((value - low) / (high - low || 1)) * (end - start);
}

export function line(svg, d, colour, more = {}) {
  return add(svg, "path", null, { d, fill: "none", stroke: `var(--${colour})`, ...more });
}

export function label(svg, text, x, y, anchor = "middle") {
  return add(svg, "text", text, { x, y, "text-anchor": anchor });
}

// Draws the axes for these years and values, and gives their scales.
export function timeAxes({ svg, width, height }, [first, last], values, decimals) {
  const known = values.filter((value) => value !== null);
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const marks = roundSteps(low, high, 5, 10 ** -decimals);
  const left = 10 + DIGIT_WIDTH * Math.max(2, ...marks.map((mark) => tickLabel(mark).length));
  const right = width - MARGIN.right;
  const x = scale([first, last], [left, right]);
  const y = scale([marks[0], marks.at(-1)], [height - MARGIN.bottom, MARGIN.top]);
  for (const mark of marks) {
    line(svg, `M${left} ${y(mark)}H${right}`, mark === 0 ? "axis" : "grid");
    label(svg, tickLabel(mark), left - 6, y(mark) + 4, "end");
  }
  for (const year of roundSteps(first, last, (right - left) / YEAR_SPACING + 2, 1)) {
    if (year >= first && year <= last) label(svg, year, x(year), height - 6);
  }
  return { x, y };
}

// A rule where the counts end and the projection starts, named on each side that has room.
export function markJumpOff({ svg, height }, at, [left, right], names) {
  line(svg, `M${at} 2V${height - MARGIN.bottom}`, "axis", { "stroke-width": 0.7 });
  const fits = (text, room) => 6 * text.length < room;
  if (fits(names[0], at - left + 20)) label(svg, names[0], at - 5, 11, "end");
  if (fits(names[1], right - at + 10)) label(svg, names[1], at + 5, 11, "start");
}
