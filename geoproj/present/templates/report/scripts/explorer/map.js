// Colours the map by the chosen indicator and year, and lets the reader choose an area on it.
import { data, words } from "../data.js";
import { add, byId } from "../dom.js";
import { figure } from "../numbers.js";
import {
  allAreas, areaFigures, indicators, parentOf, place, yearWithFigures,
} from "../places.js";
import { state, subscribe } from "../state.js";
import { goTo } from "./address.js";
import { setUpZoom } from "./zoom.js";

const TIP_GAP = 14;
const rows = new Map(allAreas.map((area, row) => [area.key, row]));
const shapes = [...document.querySelectorAll("#map-areas path")];
const rowOf = (shape) => rows.get(shape.dataset.code);
let values = [];
let hovered = null;

function colour(indicator, year) {
  const { title, unit, classes } = indicators[indicator];
  values = areaFigures(indicator, year);
  // A class includes its upper limit.
  const colourOf = (value) => classes.colours[classes.edges.filter((edge) => edge < value).length];
  for (const shape of shapes) {
    const value = values[rowOf(shape)];
    shape.setAttribute("fill", value === null ? data.missing : colourOf(value));
  }
  byId("map-title").textContent = `${title}, ${year}`;
  byId("map-unit").textContent = unit;
  const entries = classes.labels.map((label, at) => [label, classes.colours[at]]);
  if (values.includes(null)) entries.push([words.missing, data.missing]);
  byId("map-legend").replaceChildren();
  for (const [label, shade] of entries) {
    const item = add(byId("map-legend"), "li");
    add(item, "i").style.background = shade;
    item.append(label);
  }
}

// An area is outlined. A parent stands out because the other areas fade.
function mark(shown) {
  const own = shapes.find((shape) => shown.kind === "area" && shape.dataset.code === shown.key);
  for (const outline of [byId("map-halo"), byId("map-chosen")]) {
    outline.setAttribute("d", own?.getAttribute("d") ?? "");
  }
  for (const shape of shapes) {
    const isOutside = shown.kind === "parent" && allAreas[rowOf(shape)].parent !== shown.key;
    shape.classList.toggle("faded", isOutside);
  }
}

function drawTip() {
  const tip = byId("map-tip");
  tip.hidden = hovered === null;
  if (tip.hidden) return;
  const [area, value] = [allAreas[hovered], values[hovered]];
  tip.replaceChildren();
  add(tip, "strong", area.name);
  if (area.parent) add(tip, "small", parentOf(area).name);
  const text = `${figure(state.indicator, value)} ${indicators[state.indicator].unit}`;
  add(tip, "div", value === null ? words.missing : text);
}

function hover(event) {
  hovered = rowOf(event.target) ?? null;
  drawTip();
  const tip = byId("map-tip");
  const frame = tip.parentNode.getBoundingClientRect();
  const left = Math.min(event.clientX - frame.left + TIP_GAP, frame.width - tip.offsetWidth);
  tip.style.left = `${Math.max(left, 0)}px`;
  tip.style.top = `${event.clientY - frame.top + TIP_GAP}px`;
}

export function setUpMap() {
  const map = byId("map");
  const zoom = setUpZoom(map, byId("map-chosen"));
  map.addEventListener("pointermove", hover);
  map.addEventListener("pointerleave", hover);
  map.addEventListener("click", ({ target }) => {
    if (rows.has(target.dataset.code) && !zoom.wasDragged()) goTo(target.dataset.code);
  });
  let drawn = {};
  subscribe(({ place: key, indicator, year }) => {
    if (indicator !== drawn.indicator || year !== drawn.year) {
      colour(indicator, yearWithFigures(indicator, year));
      drawTip();
    }
    if (key !== drawn.key) {
      mark(place(key));
      zoom.keepChosenInSight();
    }
    drawn = { key, indicator, year };
  });
}
