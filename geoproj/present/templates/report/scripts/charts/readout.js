// The figures under the pointer, or at the place that the arrow keys have reached.
import { add } from "../dom.js";
import { MARGIN, line } from "./axes.js";
import { addSwatch } from "./legend.js";

const ROOM_FOR_BOX = 500;
const STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 };

// Each stop has its place `at` along the axis, a `heading`, and `rows` of {label, text, colour}.
export function readOut({ svg, width, height }, stops, { start = 0, axis = "x" } = {}) {
  const box = add(svg.parentNode, "div", null, { class: "readout screen", "aria-live": "polite" });
  const cursor = line(svg, "", "ink", { class: "cursor screen" });
  let current = null;

  function show(index) {
    if (index === current) return;
    current = index;
    box.replaceChildren();
    cursor.removeAttribute("d");
    if (index === null) return;
    const { at, heading, rows } = stops[index];
    const across = `M${at} ${MARGIN.top}V${height - MARGIN.bottom}`;
    cursor.setAttribute("d", axis === "x" ? across : `M0 ${at}H${width}`);
    // The box keeps to the side that is not being read. A narrow chart has no room for it.
    if (axis === "y" || width < ROOM_FOR_BOX) box.dataset.side = "below";
    else box.dataset.side = at > width / 2 ? "left" : "right";
    add(box, "strong", heading);
    for (const row of rows) {
      const entry = add(box, "div");
      const name = add(entry, "span");
      if (row.colour) addSwatch(name, row);
      name.append(`${row.label} `);
      add(entry, "b", row.text);
    }
  }

  function follow(event) {
    const pointer = new DOMPoint(event.clientX, event.clientY);
    const place = pointer.matrixTransform(svg.getScreenCTM().inverse())[axis];
    const distances = stops.map((stop) => Math.abs(stop.at - place));
    show(distances.indexOf(Math.min(...distances)));
  }

  function step(event) {
    const last = stops.length - 1;
    const jumps = { Home: 0, End: last, Escape: null };
    if (event.key in jumps) show(jumps[event.key]);
    else if (event.key in STEPS) {
      show(Math.min(Math.max((current ?? start) + STEPS[event.key], 0), last));
    } else return;
    event.preventDefault();
  }

  svg.addEventListener("pointermove", follow);
  svg.addEventListener("pointerdown", follow);
  // A finger leaves as soon as it lifts, so its figures stay until the chart loses the focus.
  svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || show(null));
  svg.addEventListener("focus", () => show(current ?? start));
  svg.addEventListener("blur", () => show(null));
  svg.addEventListener("keydown", step);
}
