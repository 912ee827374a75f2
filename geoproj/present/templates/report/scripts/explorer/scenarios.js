// The chosen place under each scenario. The page already says what each assumes.
import { fill, phrases, years } from "../data.js";
import { add, byId } from "../dom.js";
import { figure } from "../numbers.js";
import { indicators, place, yearWithFigures } from "../places.js";
import { subscribe } from "../state.js";
import { cardIndicators } from "./cards.js";

function difference(name, value, baseline) {
  const size = figure(name, Math.abs(value - baseline)).replace("+", "");
  return `${["−", "±", "+"][Math.sign(value - baseline) + 1]}${size}`;
}

function drawFigures(list, series, baseline, { year, indicator }) {
  list.replaceChildren();
  for (const name of cardIndicators(indicator)) {
    const shownYear = yearWithFigures(name, year);
    const step = years.indexOf(shownYear);
    const [value, usual] = [series[name]?.[step] ?? null, baseline[name][step]];
    const row = add(list, "div", null, { "data-indicator": name });
    add(row, "dt", indicators[name].title + (shownYear === year ? "" : `, ${shownYear}`));
    const body = add(row, "dd");
    add(body, "b", figure(name, value));
    if (series !== baseline && value !== null && usual !== null) {
      add(body, "small", difference(name, value, usual));
    }
  }
}

export function setUpScenarios() {
  const lists = document.querySelectorAll("#area-scenarios dl");
  subscribe((state) => {
    const shown = place(state.place);
    const title = fill(phrases.explorer.under_scenarios, { name: shown.name, year: state.year });
    byId("area-scenarios-title").textContent = title;
    [shown, ...shown.scenarios].forEach(({ series }, at) => {
      drawFigures(lists[at], series, shown.series, state);
    });
  });
}
