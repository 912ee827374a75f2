// Choosing two or three places, and showing them together.
import { comparedChart, indexChart } from "./charts/compared.js";
import { addSwatch, seriesColour } from "./charts/legend.js";
import { charted } from "./charts/timeline.js";
import { say } from "./charts/wording.js";
import { add, byId } from "./dom.js";
import { labelOf, place, places } from "./places.js";
import { state, subscribe, update } from "./state.js";
import { alphabetical } from "./tables/sortable.js";

const MOST_PLACES = 3;
const KINDS = ["whole", "parent", "area"];
const picker = byId("compare-choice");

function listChosen(chosen) {
  byId("compared").replaceChildren();
  chosen.forEach((each, at) => {
    const attributes = { type: "button", "aria-label": say("compare_remove", each) };
    const button = add(add(byId("compared"), "li"), "button", null, attributes);
    addSwatch(button, { colour: seriesColour(at) });
    button.append(`${each.name} ×`);
    button.addEventListener("click", () => {
      update({ compare: state.compare.filter((key) => key !== each.key) });
      picker.focus();
    });
  });
}

function offerToAdd() {
  const isFull = state.compare.length >= MOST_PLACES;
  byId("compare-add").disabled = isFull || state.compare.includes(picker.value);
  byId("compare-hint").textContent = say(isFull ? "compare_full" : "compare_hint");
}

function draw({ compare, indicator, year }) {
  const chosen = compare.slice(0, MOST_PLACES).map(place);
  listChosen(chosen);
  offerToAdd();
  byId("compared-figures").hidden = !chosen.length;
  if (!chosen.length) return;
  comparedChart(byId("compared-chart"), chosen, charted(indicator), year);
  indexChart(byId("index-chart"), chosen, charted(indicator), year);
}

export function setUpComparison() {
  if (!picker) return;
  const inOrder = (a, b) =>
    KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || alphabetical(a.name, b.name);
  for (const each of places.toSorted(inOrder)) {
    add(picker, "option", labelOf(each), { value: each.key });
  }
  picker.addEventListener("change", offerToAdd);
  byId("compare-add").addEventListener("click", () => {
    update({ compare: [...state.compare, picker.value] });
    picker.focus();
  });
  // The place that the reader has just opened is the one most likely to be added.
  let offered;
  subscribe(() => {
    if (offered !== state.place) picker.value = offered = state.place;
    draw(state);
  });
}
