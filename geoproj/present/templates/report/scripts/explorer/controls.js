// The choice of year, parent and indicator, and the links that lead to a place.
import { phrases, words } from "../data.js";
import { add, byId } from "../dom.js";
import {
  WHOLE, hasPlace, indicators, mappedIndicators, place, places,
} from "../places.js";
import { subscribe, update } from "../state.js";

const GROUPS = ["people", "structure", "events", "derived"];

function setUpYear(slider) {
  // A whole drag makes one step for Back.
  const follow = (history) => () => update({ year: Number(slider.value) }, { history });
  slider.addEventListener("input", follow("keep"));
  slider.addEventListener("change", follow("push"));
  subscribe(({ year }) => {
    slider.value = year;
    byId("year-shown").textContent = year;
  });
}

function setUpParents(menu) {
  const byName = new Intl.Collator(document.documentElement.lang, { numeric: true }).compare;
  const parents = places.filter((each) => each.kind === "parent");
  add(menu, "option", words.all_areas, { value: WHOLE });
  for (const { key, name } of parents.sort((one, other) => byName(one.name, other.name))) {
    add(menu, "option", name, { value: key });
  }
  menu.addEventListener("change", () => update({ place: menu.value }));
  subscribe((state) => {
    const shown = place(state.place);
    menu.value = shown.kind === "area" ? shown.parent : shown.key;
  });
}

function setUpIndicators(menu) {
  for (const group of GROUPS) {
    const names = mappedIndicators.filter((name) => indicators[name].group === group);
    if (!names.length) continue;
    const part = add(menu, "optgroup", null, { label: phrases.explorer[`group_${group}`] });
    for (const name of names) add(part, "option", indicators[name].title, { value: name });
  }
  menu.addEventListener("change", () => update({ indicator: menu.value }));
  subscribe(({ indicator }) => {
    menu.value = indicator;
  });
}

// Anything outside the explorer that has a place's key as its `data-code` leads to that place.
function followLink(event) {
  const key = event.target.closest("[data-code]")?.dataset.code;
  if (!hasPlace(key) || event.target.closest("#map")) return;
  event.preventDefault();
  update({ place: key });
  byId("explorer").scrollIntoView();
  byId("area-name").focus({ preventScroll: true });
}

export function setUpControls() {
  setUpYear(byId("year"));
  if (byId("parent")) setUpParents(byId("parent"));
  if (byId("indicator")) setUpIndicators(byId("indicator"));
  document.addEventListener("click", followLink);
}
