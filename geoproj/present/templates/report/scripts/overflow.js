// A table that is wider than the screen says so, and can be scrolled from the keyboard.
import { byId } from "./dom.js";

const cues = new WeakMap();

function nameOf(region) {
  const caption = region.querySelector("caption");
  const before = [...document.querySelectorAll("h2, h3, summary")].filter(
    (heading) => heading.compareDocumentPosition(region) & Node.DOCUMENT_POSITION_FOLLOWING,
  );
  return (caption ?? before.at(-1)).textContent;
}

function shadeEdge(region) {
  const hidden = region.scrollWidth - region.clientWidth - region.scrollLeft;
  region.classList.toggle("more", hidden > 1);
}

function mark(region) {
  const wide = region.scrollWidth > region.clientWidth + 1;
  region.classList.toggle("wide", wide);
  cues.get(region).hidden = !wide;
  shadeEdge(region);
  const scrolls = wide || region.scrollHeight > region.clientHeight + 1;
  const attributes = { tabindex: 0, role: "group", "aria-label": nameOf(region) };
  for (const [name, value] of Object.entries(attributes)) {
    if (scrolls) region.setAttribute(name, value);
    else region.removeAttribute(name);
  }
}

export function watchTables() {
  const sizes = new ResizeObserver((changes) => {
    const regions = changes.map((change) => change.target.closest(".scroll")).filter(Boolean);
    // Marking changes sizes, which must wait until the observer has finished.
    requestAnimationFrame(() => new Set(regions).forEach(mark));
  });
  const watch = () => {
    for (const table of document.querySelectorAll(".scroll > table")) {
      const region = table.parentNode;
      if (!cues.has(region)) {
        cues.set(region, byId("scroll-cue").content.firstElementChild.cloneNode(true));
        region.before(cues.get(region));
        region.addEventListener("scroll", () => shadeEdge(region));
      }
      sizes.observe(region);
      sizes.observe(table);
    }
  };
  watch();
  // Other scripts draw their tables anew for each place.
  const additions = new MutationObserver(watch);
  additions.observe(document.querySelector("main"), { childList: true, subtree: true });
}
