// What every chart has: its caption, a place to draw, a key, notes and its two downloads.
import { add } from "../dom.js";
import { saveTable } from "../downloads/csv.js";
import { saveImage } from "../downloads/image.js";
import { addLegend } from "./legend.js";
import { say } from "./wording.js";

const [NARROWEST, WIDEST] = [320, 760];

// Fills a <figure>. `about` has the `title`, `subtitle`, `legend`, `notes` and `table`, and the
// `subject` that a download names, since it is read away from the page.
export function frame(figure, about) {
  figure.replaceChildren();
  const caption = add(figure, "figcaption");
  add(caption, "strong", about.title);
  add(caption, "span", ` ${about.subtitle}`);
  const width = Math.min(Math.max(figure.clientWidth, NARROWEST), WIDEST);
  const height = Math.round(190 + width / 5);
  const name = `${about.subject}: ${about.title}`;
  const svg = add(add(figure, "div", null, { class: "plot" }), "svg", null, {
    viewBox: `0 0 ${width} ${height}`,
    class: "chart",
    role: "img",
    tabindex: 0,
    "aria-label": `${name}. ${about.subtitle}. ${say("keys")}`,
  });
  addLegend(figure, about.legend);
  for (const note of about.notes) add(figure, "p", note, { class: "chart-note" });
  const buttons = add(figure, "p", null, { class: "chart-downloads screen" });
  const offer = (text, kind, save) => {
    const attributes = { type: "button", "data-save": kind, "aria-label": `${text}: ${name}` };
    add(buttons, "button", text, attributes).addEventListener("click", save);
  };
  offer(say("save_image"), "png", () => saveImage(svg, { ...about, name }));
  offer(say("save_data"), "csv", () => saveTable(about.table, name));
  return { svg, width, height };
}
