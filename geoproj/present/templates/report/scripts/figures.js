// The charts and tables, which follow what the reader has chosen.
import { componentChart } from "./charts/components.js";
import { fanChart } from "./charts/fan.js";
import { pyramidChart } from "./charts/pyramid.js";
import { charted } from "./charts/timeline.js";
import { setUpComparison } from "./comparison.js";
import { data, years } from "./data.js";
import { byId } from "./dom.js";
import { WHOLE, place } from "./places.js";
import { subscribe } from "./state.js";
import { setUpAreaTable } from "./tables/areas.js";
import { setUpYearTable } from "./tables/years.js";

function drawCharts({ place: key, indicator, year }) {
  fanChart(byId("area-chart"), place(key), charted(indicator), year);
  if (!data.pyramids) return;
  pyramidChart(byId("area-pyramid"), place(key), year);
  componentChart(byId("area-components"), place(key), year);
}

export function setUpFigures() {
  fanChart(byId("total-chart"), place(WHOLE), "population", years.at(-1));
  subscribe(drawCharts);
  setUpYearTable();
  setUpComparison();
  setUpAreaTable();
}
