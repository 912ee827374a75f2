// The search box: a combobox that suggests places, and shows the best match while one types.
import { fill, phrases, years } from "../data.js";
import { add, byId } from "../dom.js";
import { allAreas, areaFigures, hasPlace, parentOf, places } from "../places.js";
import { defaults, state, subscribe, update } from "../state.js";
import { goTo } from "./address.js";
import { finderOf } from "./matching.js";

const MOST_SUGGESTIONS = 8;
const [box, list] = [byId("search"), byId("suggestions")];
let finder;
let suggested = [];
let active = 0;
// All the letters of one search make one step for Back.
let isSearching = false;

const parentNameOf = (place) => (place.parent ? parentOf(place).name : "");

function largestFirst() {
  const people = areaFigures("population", years[0]);
  const order = allAreas.map((_, at) => at).sort((one, other) => people[other] - people[one]);
  return [...order.map((at) => allAreas[at]), ...places.filter((each) => each.kind !== "area")];
}

function markActive(at) {
  active = at;
  [...list.children].forEach((option, each) => option.setAttribute("aria-selected", each === at));
  box.setAttribute("aria-activedescendant", list.children[at].id);
}

function suggest(found) {
  suggested = found.slice(0, MOST_SUGGESTIONS);
  list.replaceChildren();
  suggested.forEach((place, at) => {
    const option = add(list, "li", null, { id: `suggestion-${at}`, role: "option" });
    add(option, "span", place.name);
    const where = place.kind === "area" ? parentNameOf(place) : phrases.explorer.all_its_areas;
    const details = [where, place.kind !== "whole" && place.code];
    add(option, "small", details.filter(Boolean).join(" · "));
    option.addEventListener("click", () => choose(place));
  });
  list.hidden = !suggested.length;
  box.setAttribute("aria-expanded", !list.hidden);
  if (suggested.length) markActive(0);
  else box.removeAttribute("aria-activedescendant");
  const count = fill(phrases.explorer.matches, { count: found.length });
  byId("match-count").textContent = found.length ? count : "";
}

function show(changes) {
  const isNew = changes.place !== state.place || (changes.unmatched ?? null) !== state.unmatched;
  if (!isNew) return;
  update(changes, { history: isSearching ? "replace" : "push", by: box });
  isSearching = true;
}

// A place whose figures are on another page waits until it is chosen.
const preview = (place) => show({ place: hasPlace(place.key) ? place.key : defaults.place });

function search() {
  const typed = box.value.trim();
  finder ??= finderOf(largestFirst(), parentNameOf);
  const found = typed ? finder(typed).map((match) => match.place) : [];
  suggest(found);
  if (found.length) preview(found[0]);
  else show({ place: defaults.place, unmatched: typed || null });
}

function finish() {
  suggest([]);
  isSearching = false;
}

function choose(place) {
  box.value = place.name;
  if (hasPlace(place.key)) preview(place);
  else goTo(place.key);
  finish();
  box.select();
}

function onKey(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.isComposing) return;
  if (list.hidden) {
    if (step && box.value) search();
    return;
  }
  if (step) {
    markActive((active + step + suggested.length) % suggested.length);
    preview(suggested[active]);
  } else if (event.key === "Enter") choose(suggested[active]);
  else if (event.key === "Escape") finish();
  else return;
  event.preventDefault();
}

export function setUpSearch() {
  box.addEventListener("input", search);
  box.addEventListener("keydown", onKey);
  box.addEventListener("blur", finish);
  // The box keeps the focus, or the list would close before the click arrives.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  // If a place is chosen in another way, the box must not go on naming the last one.
  let shown = {};
  subscribe(({ place, unmatched }, { by }) => {
    if (by !== box) {
      if (place !== shown.place || unmatched !== shown.unmatched) box.value = unmatched ?? "";
      finish();
    }
    shown = { place, unmatched };
  });
}
