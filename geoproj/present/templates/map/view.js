// What the map shows: a layer, one of its years, and the area that the reader asks about.
export function openView(data) {
  const listeners = [];
  const yearAt = (layer, year) =>
    layer.years.includes(year) ? layer.years.indexOf(year) : layer.years.length - 1;
  const view = {
    layer: data.layers[0],
    at: yearAt(data.layers[0], data.year),
    chosen: null,
    subscribe(listener) {
      listeners.push(listener);
      listener();
    },
    update(changes) {
      Object.assign(view, changes);
      listeners.forEach((listener) => listener());
    },
    showLayer(layer) {
      view.update({ layer, at: yearAt(layer, view.layer.years[view.at]) });
    },
    // An area's figure as text, with its unit and year.
    figure(id) {
      const { layer, at } = view;
      const member = layer.classes[at][id];
      const year = layer.years[at] === null ? "" : ` (${layer.years[at]})`;
      if (member < 0) return data.words.missing + year;
      if (!layer.values) return layer.labels[member] + year;
      const number = layer.values[at][id].toLocaleString(data.lang, {
        minimumFractionDigits: layer.decimals,
        maximumFractionDigits: layer.decimals,
        useGrouping: "always",
      });
      return `${number} ${layer.unit}`.trim() + year;
    },
  };
  return view;
}
