"use strict";
// Users' names reach the page only as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const say = data.words;
const lang = document.documentElement.lang;
const land = [...byId("land").children];

// The arrow of maps/flows/arrows.py, which explains these. Here lengths are in screen pixels.
const BEND = 0.2;
const MOST_BEND = 0.6;
const TAIL = 0.25;
const THINNEST = 0.7;
const SMALLEST_HEAD = 4.5;
const HEAD_GROWTH = 1.5;
const HEAD_SHARE = 0.35;
const GAP_SHARE = 0.18;
const STEPS = 24;
const LEAST_GAP = 4;
const GAP_PER_ARRIVAL = 1.5;
const MOST_GAP = 32;
// The widest arrow, as a share of the map's longer side.
const WIDEST = 0.015;
const LEGEND_SHARES = [1, 0.5, 0.1];

function number(value, signDisplay = "auto") {
  const digits = Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 };
  return value.toLocaleString(lang, { ...digits, useGrouping: "always", signDisplay }).replace("-", "−");
}

function element(tag, content, className = "") {
  const made = document.createElement(tag);
  made.append(...content);
  made.className = className;
  return made;
}

function shape(tag, attributes) {
  const made = document.createElementNS(byId("map").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

function outline([x0, y0], [x1, y1], width, gap, curved) {
  const length = Math.hypot(x1 - x0, y1 - y0);
  if (!length) return "";
  const headWidth = SMALLEST_HEAD + HEAD_GROWTH * width;
  const bend = curved ? Math.min(Math.max(headWidth / length, BEND), MOST_BEND) : 0;
  const controlX = (x0 + x1) / 2 - bend * (y1 - y0);
  const controlY = (y0 + y1) / 2 + bend * (x1 - x0);
  // The point at t along the curve, moved sideways by an offset.
  const at = (t, offset) => {
    const x = (1 - t) ** 2 * x0 + 2 * t * (1 - t) * controlX + t ** 2 * x1;
    const y = (1 - t) ** 2 * y0 + 2 * t * (1 - t) * controlY + t ** 2 * y1;
    const dx = (1 - t) * (controlX - x0) + t * (x1 - controlX);
    const dy = (1 - t) * (controlY - y0) + t * (y1 - controlY);
    const step = offset / Math.hypot(dx, dy);
    return `${(x - dy * step).toFixed(2)} ${(y + dx * step).toFixed(2)}`;
  };
  const tip = 1 - Math.min(gap / length, GAP_SHARE);
  const neck = tip - Math.min(headWidth / length, HEAD_SHARE);
  const side = (sign) => Array.from({ length: STEPS + 1 }, (_, step) => {
    const share = step / STEPS;
    const tapered = Math.max(width * (TAIL + (1 - TAIL) * share), THINNEST);
    return at(neck * share, (sign * tapered) / 2);
  });
  const head = [at(neck, headWidth / 2), at(tip, 0), at(neck, -headWidth / 2)];
  return `M${[...side(1), ...head, ...side(-1).reverse()].join("L")}z`;
}

// Returns the pixels of width that stand for one unit of flow.
function drawArrows(flows, area) {
  const zoom = byId("map").getScreenCTM()?.a || 1;
  const box = byId("map").viewBox.baseVal;
  const pixelsPerUnit = (WIDEST * zoom * Math.max(box.width, box.height)) / (flows[0]?.[2] ?? 1);
  const onScreen = (index) => data.places[index].map((value) => value * zoom);
  const arrivals = new Map();
  for (const [, destination] of flows) arrivals.set(destination, (arrivals.get(destination) ?? 0) + 1);
  byId("arrows").setAttribute("transform", `scale(${1 / zoom})`);
  const length = ([origin, destination]) => {
    const [[x0, y0], [x1, y1]] = [data.places[origin], data.places[destination]];
    return Math.hypot(x1 - x0, y1 - y0);
  };
  const longestFirst = [...flows].sort((one, other) => length(other) - length(one));
  byId("arrows").replaceChildren(...longestFirst.map(([origin, destination, flow]) => {
    const gap = Math.min(LEAST_GAP + GAP_PER_ARRIVAL * arrivals.get(destination), MOST_GAP);
    const d = outline(onScreen(origin), onScreen(destination), flow * pixelsPerUnit, gap, true);
    return shape("path", { d, class: origin === area ? "out" : "in" });
  }));
  const joined = new Set(flows.flatMap(([origin, destination]) => [origin, destination]));
  byId("places").replaceChildren(...[...joined].map((index) => {
    const [cx, cy] = data.places[index];
    return shape("circle", { cx, cy, r: 2 / zoom });
  }));
  return pixelsPerUnit;
}

function drawLegend(flows, pixelsPerUnit) {
  const shares = flows.length ? LEGEND_SHARES : [];
  byId("legend").replaceChildren(...shares.map((share) => {
    const power = 10 ** Math.floor(Math.log10(flows[0][2]));
    const roundedDown = power * Math.floor(flows[0][2] / power);
    const flow = Number((roundedDown * share).toPrecision(1));
    const sample = shape("svg", { width: 44, height: 32, "aria-hidden": true });
    sample.append(shape("path", { d: outline([0, 16], [44, 16], flow * pixelsPerUnit, 0, false) }));
    return element("span", [sample, number(flow)]);
  }));
}

function listTotals(area) {
  const rows = area === null ? [] : [
    [say.arrivals, number(data.arrivals[area]), "in"],
    [say.departures, number(data.departures[area]), "out"],
    [say.balance, number(data.arrivals[area] - data.departures[area], "exceptZero"), ""],
  ];
  byId("totals").replaceChildren(...rows.flatMap(
    ([label, value, colour]) => [element("dt", [label], colour), element("dd", [value])],
  ));
}

function coverage(shown, count) {
  if (!count) return say.nothing;
  if (shown === count) return "";
  return say.shown.replace("{shown}", number(shown)).replace("{count}", number(count));
}

function show() {
  const area = byId("area").value === "" ? null : Number(byId("area").value);
  const isNet = byId("net").checked;
  const table = isNet ? data.net : data.gross;
  const belongs = ([origin, destination]) => area === null || origin === area || destination === area;
  const flows = table.flows.filter(belongs).slice(0, data.top);
  land.forEach((path, index) => path.classList.toggle("chosen", index === area));
  byId("chosen").textContent = area === null ? say.all_areas : data.names[area];
  byId("unit").textContent = isNet ? say.net_unit.replace("{unit}", () => data.unit) : data.unit;
  byId("coverage").textContent = coverage(flows.length, area === null ? table.count : table.counts[area]);
  byId("rows").replaceChildren(...flows.map(([origin, destination, flow]) => {
    const cells = [data.names[origin], data.names[destination], number(flow)];
    return element("tr", cells.map((cell) => element("td", [cell])));
  }));
  listTotals(area);
  drawLegend(flows, drawArrows(flows, area));
}

function choose(area) {
  byId("area").value = area ?? "";
  show();
}

const options = data.names.map((name, index) => new Option(name, index));
options.sort((one, other) => one.text.localeCompare(other.text, lang));
byId("area").append(...options);
byId("map").addEventListener("click", (event) => {
  const index = land.indexOf(event.target);
  choose(index < 0 || event.target.classList.contains("chosen") ? null : index);
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") choose(null);
});
document.addEventListener("change", show);
window.addEventListener("resize", show);
choose(data.area);
