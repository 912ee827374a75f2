// Fills a Leaflet map that folium has made.
import { drawAreas } from "./areas.js";
import { make } from "./dom.js";
import { buildPanel } from "./panel.js";
import { openView } from "./view.js";

// Pixels. On a narrower screen the panel lies below the areas, as in map.css.
const NARROW = 700;
const MARGIN = 15;

export function show(map, data, outlines) {
  document.documentElement.lang = data.lang;
  // folium forbids enlarging the page, which some readers need.
  document.querySelector("meta[name=viewport]").content = "width=device-width, initial-scale=1";
  translateControls(map, data.words);

  const view = openView(data);
  const areas = drawAreas(map, data, outlines, view);
  const panel = buildPanel(data, view);
  const wide = map.getSize().x > NARROW;
  const corner = L.control({ position: wide ? "topright" : "bottomright" });
  Object.assign(corner, { onAdd: () => panel }).addTo(map);
  explainMissingTiles(map, panel, data.words);
  map.fitBounds(areas.getBounds(), {
    paddingTopLeft: [MARGIN, MARGIN],
    paddingBottomRight: wide
      ? [panel.offsetWidth + 2 * MARGIN, MARGIN]
      : [MARGIN, panel.offsetHeight + 3 * MARGIN],
  });
}

function translateControls(map, words) {
  for (const way of ["in", "out"]) {
    const button = map.getContainer().querySelector(`.leaflet-control-zoom-${way}`);
    button.title = words[`zoom_${way}`];
    button.setAttribute("aria-label", button.title);
  }
  map.attributionControl.setPrefix("Leaflet");
  map.getContainer().setAttribute("role", "main");
  map.getContainer().setAttribute("aria-label", words.keys);
  if (map.options.crs !== L.CRS.Simple) {
    L.control.scale({ imperial: false, position: "topleft" }).addTo(map);
  }
}

function explainMissingTiles(map, panel, words) {
  const message = make("small", panel);
  message.setAttribute("role", "status");
  map.on("overlayadd", ({ layer }) => {
    layer.once("tileerror", () => (message.textContent = words.no_street_map));
  });
  map.on("overlayremove", () => (message.textContent = ""));
}
