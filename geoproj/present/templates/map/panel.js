// The title, the controls and the legend.
import { make } from "./dom.js";

export function buildPanel(data, view) {
  const panel = L.DomUtil.create("section", "geoproj-panel");
  panel.setAttribute("aria-label", data.title);
  L.DomEvent.disableClickPropagation(panel);
  L.DomEvent.disableScrollPropagation(panel);
  make("h1", panel, data.title);
  addIndicators(panel, data, view);
  addSlider(panel, data, view);
  addLegend(panel, data, view);
  addAreas(panel, data, view);
  make("small", panel, data.source);
  return panel;
}

function addIndicators(panel, data, view) {
  if (data.layers.length === 1) {
    if (view.layer.title !== data.title) make("div", panel, view.layer.title);
    return;
  }
  const choice = make("select", panel, "", "geoproj-indicator");
  choice.setAttribute("aria-label", data.words.indicator);
  data.layers.forEach((layer) => make("option", choice, layer.title));
  choice.addEventListener("change", () => view.showLayer(data.layers[choice.selectedIndex]));
}

function addSlider(panel, data, view) {
  const timeline = make("label", panel);
  const slider = make("input", timeline);
  slider.type = "range";
  slider.setAttribute("aria-label", data.words.year);
  slider.addEventListener("input", () => view.update({ at: Number(slider.value) }));
  const year = make("span", timeline);
  view.subscribe(() => {
    const { years } = view.layer;
    timeline.hidden = years[0] === null;
    slider.max = years.length - 1;
    slider.value = view.at;
    slider.setAttribute("aria-valuetext", years[view.at]);
    year.textContent = years[view.at];
  });
}

function addLegend(panel, data, view) {
  const legend = make("div", panel, "", "geoproj-legend");
  view.subscribe(() => {
    const { layer, at } = view;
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
  });
}

// Gives an area's figure to those who cannot hover.
function addAreas(panel, data, view) {
  const choice = make("select", panel, "", "geoproj-area");
  choice.setAttribute("aria-label", data.words.area);
  choice.add(new Option(data.words.choose_area, ""));
  const { compare } = new Intl.Collator(data.lang, { numeric: true });
  const ids = [...data.codes.keys()].sort((a, b) => compare(data.names[a], data.names[b]));
  for (const id of ids) {
    const [name, code] = [data.names[id], data.codes[id]];
    choice.add(new Option(name === code ? name : `${name} (${code})`, id));
  }
  choice.addEventListener("change", () =>
    view.update({ chosen: choice.value === "" ? null : Number(choice.value) }),
  );
  const figure = make("output", panel);
  view.subscribe(() => {
    choice.value = view.chosen ?? "";
    figure.textContent = view.chosen === null ? "" : view.figure(view.chosen);
  });
}
