// Zooms a map with two buttons, and moves it by dragging, so that small areas can be reached.
import { byId } from "../dom.js";

const CLOSEST = 16;
// A pointer that moves fewer pixels than this is clicking.
const SHORTEST_DRAG = 5;

const within = (value, low, high) => Math.min(Math.max(value, low), high);

// `chosen` is the outline of the chosen area, on which the map closes in.
export function setUpZoom(map, chosen) {
  const { width, height } = map.viewBox.baseVal;
  const view = { scale: 1, x: width / 2, y: height / 2 };
  let grip = null;
  let dragged = false;

  function look(changes) {
    Object.assign(view, changes);
    const [across, down] = [width / view.scale, height / view.scale];
    view.x = within(view.x, across / 2, width - across / 2);
    view.y = within(view.y, down / 2, height - down / 2);
    map.setAttribute("viewBox", [view.x - across / 2, view.y - down / 2, across, down].join(" "));
    map.classList.toggle("zoomed", view.scale > 1);
    byId("zoom-in").setAttribute("aria-disabled", view.scale === CLOSEST);
    byId("zoom-out").setAttribute("aria-disabled", view.scale === 1);
  }

  function centreOfChosen() {
    const box = chosen.getBBox();
    return box.width ? { x: box.x + box.width / 2, y: box.y + box.height / 2 } : {};
  }

  function drag(event) {
    if (!grip || !event.buttons) return;
    const [right, down] = [event.clientX - grip.left, event.clientY - grip.top];
    dragged ||= Math.hypot(right, down) >= SHORTEST_DRAG;
    const pixelsPerUnit = map.getScreenCTM().a;
    if (dragged) look({ x: grip.x - right / pixelsPerUnit, y: grip.y - down / pixelsPerUnit });
  }

  byId("zoom-in").addEventListener("click", () => {
    look({ scale: Math.min(view.scale * 2, CLOSEST), ...(view.scale === 1 && centreOfChosen()) });
  });
  byId("zoom-out").addEventListener("click", () => look({ scale: Math.max(view.scale / 2, 1) }));
  map.addEventListener("pointerdown", (event) => {
    grip = view.scale > 1 && { ...view, left: event.clientX, top: event.clientY };
    dragged = false;
  });
  map.addEventListener("pointermove", drag);
  look({});
  return {
    wasDragged: () => dragged,
    keepChosenInSight() {
      if (view.scale === 1) return;
      const centre = centreOfChosen();
      const isFar = (axis, size) => Math.abs(centre[axis] - view[axis]) > size / view.scale / 2;
      if (isFar("x", width) || isFar("y", height)) look(centre);
    },
  };
}
