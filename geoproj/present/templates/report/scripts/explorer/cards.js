// The chosen place's name, where it lies, and its main figures in the chosen year.
import { data, fill, phrases, words, years } from "../data.js";
import { add, byId } from "../dom.js";
import { figure } from "../numbers.js";
import { WHOLE, indicators, labelOf, place, yearWithFigures } from "../places.js";
import { subscribe } from "../state.js";
import { addressOn } from "./address.js";

const MAIN = ["population", "school_age", "age_65_plus"].filter((name) => name in indicators);
const say = phrases.explorer;

// The main indicators, and the map's. Growth is on the population's card.
export const cardIndicators = (indicator) =>
  [...new Set([...MAIN, indicator])].filter((name) => name !== "growth");

function sinceTheStart(name, series, step) {
  const [start, value] = [series[name][0], series[name][step]];
  if (step === 0 || start === null) return null;
  const since = fill(say.in_year, { value: figure(name, start), year: years[0] });
  if (name !== "population" || (series.growth?.[step] ?? null) === null) return since;
  const growth = fill(words.in_percent, { number: figure("growth", series.growth[step]) });
  return fill(say.growth_from, { growth, start: since });
}

function interval(name, series, step) {
  const limits = name === "population" ? ["lower", "upper"] : [`${name}_lower`, `${name}_upper`];
  const [low, high] = limits.map((limit) => series[limit]?.[step] ?? null);
  if (step === 0 || low === null || high === null) return null;
  return fill(say.range, { level: data.level, low: figure(name, low), high: figure(name, high) });
}

function drawCards({ series }, { year, indicator }) {
  byId("area-figures").replaceChildren();
  for (const name of cardIndicators(indicator)) {
    const step = years.indexOf(yearWithFigures(name, year));
    const card = add(byId("area-figures"), "div", null, { "data-indicator": name });
    add(card, "dt", `${indicators[name].title}, ${years[step]}`);
    const body = add(card, "dd");
    add(body, "b", figure(name, series[name][step]));
    // A count's title says what it counts.
    const unit = indicators[name].decimals > 0 && indicators[name].unit;
    const remarks = [unit, sinceTheStart(name, series, step), interval(name, series, step)];
    if (series[name][step] === null) add(body, "small", say.no_figure);
    else for (const remark of remarks.filter(Boolean)) add(body, "small", remark);
  }
}

function drawPath(shown) {
  const path = byId("area-path");
  path.replaceChildren();
  if (data.home) add(path, "a", data.home.name, { href: addressOn(data.home.link) });
  const above = shown.kind === "whole" ? [] : new Set([WHOLE, shown.parent]);
  for (const key of above) add(path, "a", place(key).name, { href: "#explorer", "data-code": key });
  path.hidden = !path.children.length;
}

function drawLinks(shown) {
  byId("area-link").replaceChildren();
  if (shown.link) {
    const text = fill(say.open_report, { name: shown.name });
    add(byId("area-link"), "a", `${text} →`, { href: addressOn(shown.link) });
  }
  if (data.home) document.querySelector("header a").href = addressOn(data.home.link);
}

function drawNoMatch(typed) {
  const message = byId("no-match");
  message.hidden = typed === null;
  for (const part of document.querySelectorAll("#area, #area-summary")) {
    part.hidden = typed !== null;
  }
  message.textContent = typed === null ? "" : `${fill(say.no_match, { typed })} `;
  if (typed !== null && data.home) {
    add(message, "a", say.search_everywhere, { href: addressOn(data.home.link) });
  }
}

export function setUpCards() {
  subscribe((state) => {
    const shown = place(state.place);
    drawNoMatch(state.unmatched);
    byId("area-name").textContent = state.unmatched === null ? labelOf(shown) : "";
    drawPath(shown);
    drawCards(shown, state);
    drawLinks(shown);
  });
}
