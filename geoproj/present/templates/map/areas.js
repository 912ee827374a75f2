// The coloured areas, and their tooltip.
import { make } from "./dom.js";

const MANY_AREAS = 2000;
const PICKED_OUT = { color: "#111", weight: 2.5, opacity: 1 };

export function drawAreas(map, data, outlines, view) {
  let hovered = null;
  const style = ({ id }) => {
    const member = view.layer.classes[view.at][id];
    return {
      fillColor: member < 0 ? data.missing : view.layer.colours[member],
      fillOpacity: 0.9,
      color: "#555",
      opacity: 0.7,
      weight: outlines.length > MANY_AREAS ? 0.15 : 0.6,
      ...(id === hovered || id === view.chosen ? PICKED_OUT : {}),
    };
  };
  const tooltip = ({ feature: { id } }) => {
    const box = document.createElement("div");
    make("strong", box, data.names[id]);
    if (data.names[id] !== data.codes[id]) make("span", box, ` ${data.codes[id]}`);
    make("div", box, view.figure(id));
    return box;
  };
  const features = outlines.map((geometry, id) => ({ type: "Feature", id, geometry }));
  const areas = L.geoJson(features, {
    style,
    pointToLayer: (_, place) => L.circleMarker(place, { radius: 3 }),
  }).addTo(map);
  areas.bindTooltip(tooltip, { sticky: true });
  // The keyboard reaches an area through the panel's list, and not by a tab stop for each.
  areas.eachLayer((area) => area.getElement?.()?.setAttribute("tabindex", -1));

  areas.on("mouseover mouseout", ({ type, propagatedFrom: area }) => {
    hovered = type === "mouseover" ? area.feature.id : null;
    areas.resetStyle(area);
  });
  areas.on("click", ({ propagatedFrom: area }) => view.update({ chosen: area.feature.id }));

  let shown = null;
  view.subscribe(() => {
    areas.setStyle(style);
    if (areas.isTooltipOpen()) areas.getTooltip().update();
    if (view.chosen === shown) return;
    shown = view.chosen;
    const area = areas.getLayers().find((each) => each.feature.id === shown);
    if (!area) return;
    area.bringToFront();
    const bounds = L.featureGroup([area]).getBounds();
    if (!map.getBounds().intersects(bounds)) map.panTo(bounds.getCenter());
  });
  return areas;
}
