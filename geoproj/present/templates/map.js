function (map, data, outlines) {
  const make = (tag, parent, text, className) => {
    const node = parent.appendChild(document.createElement(tag));
    if (text) node.textContent = text;
    if (className) node.className = className;
    return node;
  };
  let layer = data.layers[0];
  let at = layer.years.includes(data.year) ? layer.years.indexOf(data.year) : layer.years.length - 1;

  const style = (feature) => {
    const member = layer.classes[at][feature.id];
    return {
      fillColor: member < 0 ? data.missing : layer.colours[member],
      fillOpacity: 0.9,
      color: "#555",
      opacity: 0.7,
      weight: outlines.length > 2000 ? 0.15 : 0.6,
    };
  };
  const tooltip = (id) => {
    const box = document.createElement("div");
    const member = layer.classes[at][id];
    const digits = { minimumFractionDigits: layer.decimals, maximumFractionDigits: layer.decimals, useGrouping: "always" };
    const value = member < 0 ? data.words.missing
      : layer.values ? `${layer.values[at][id].toLocaleString(data.lang, digits)} ${layer.unit}`
      : layer.labels[member];
    make("strong", box, data.names[id]);
    if (data.names[id] !== data.codes[id]) make("span", box, ` ${data.codes[id]}`);
    make("div", box, value);
    return box;
  };
  const areas = L.geoJson(outlines.map((geometry, id) => ({ type: "Feature", id, geometry })), {
    style,
    pointToLayer: (_, place) => L.circleMarker(place, { radius: 3 }),
  }).addTo(map);
  areas.bindTooltip((area) => tooltip(area.feature.id), { sticky: true });
  areas.on("mouseover", (event) => event.propagatedFrom.setStyle({ color: "#111", weight: 2, opacity: 1 }));
  areas.on("mouseout", (event) => areas.resetStyle(event.propagatedFrom));

  const panel = L.DomUtil.create("div", "geoproj-panel");
  L.DomEvent.disableClickPropagation(panel);
  make("h1", panel, data.title);
  const choice = make("select", panel);
  choice.setAttribute("aria-label", data.words.indicator);
  data.layers.forEach((each) => make("option", choice, each.title));
  choice.hidden = data.layers.length < 2;
  if (choice.hidden && layer.title !== data.title) make("div", panel, layer.title);
  const timeline = make("label", panel);
  const slider = make("input", timeline);
  slider.type = "range";
  slider.setAttribute("aria-label", data.words.year);
  const year = make("output", timeline);
  const legend = make("div", panel, "", "geoproj-legend");
  make("small", panel, data.source);
  Object.assign(L.control({ position: "topright" }), { onAdd: () => panel }).addTo(map);

  const draw = () => {
    timeline.hidden = layer.years[0] === null;
    slider.max = layer.years.length - 1;
    slider.value = at;
    year.textContent = layer.years[at];
    legend.replaceChildren();
    make("em", legend, layer.unit);
    const rows = layer.labels.map((label, member) => [label, layer.colours[member]]);
    if (layer.values) rows.reverse();
    if (layer.classes[at].includes(-1)) rows.push([data.words.missing, data.missing]);
    for (const [label, colour] of rows) {
      const row = make("div", legend);
      make("i", row).style.background = colour;
      make("span", row, label);
    }
    areas.setStyle(style);
  };
  slider.addEventListener("input", () => { at = Number(slider.value); draw(); });
  choice.addEventListener("change", () => {
    const shown = layer.years[at];
    layer = data.layers[choice.selectedIndex];
    at = layer.years.includes(shown) ? layer.years.indexOf(shown) : layer.years.length - 1;
    draw();
  });
  draw();
  const wide = map.getSize().x > 700;
  map.fitBounds(areas.getBounds(), {
    paddingTopLeft: [15, wide ? 15 : panel.offsetHeight + 20],
    paddingBottomRight: [wide ? panel.offsetWidth + 25 : 15, 15],
  });
}
