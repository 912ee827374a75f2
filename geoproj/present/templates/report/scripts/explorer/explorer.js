// The part of the page in which a reader chooses a place, a year and an indicator.
import { data } from "../data.js";
import { byId } from "../dom.js";
import { followAddress } from "./address.js";
import { setUpCards } from "./cards.js";
import { setUpControls } from "./controls.js";
import { setUpMap } from "./map.js";
import { setUpScenarios } from "./scenarios.js";
import { setUpSearch } from "./search.js";

export function setUpExplorer() {
  followAddress();
  setUpSearch();
  setUpControls();
  setUpCards();
  if (byId("map")) setUpMap();
  if (data.scenarios.length) setUpScenarios();
}

// An address that names a place opens at that place. Call this once the page is drawn.
export function scrollToAddressed() {
  const isFresh = performance.getEntriesByType("navigation")[0]?.type === "navigate";
  if (isFresh && new URLSearchParams(location.hash.slice(1)).has("place")) {
    byId("explorer").scrollIntoView({ behavior: "instant" });
  }
}
