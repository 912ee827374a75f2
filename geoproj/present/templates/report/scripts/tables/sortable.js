// A table whose headings sort it. Text goes in the order of the page's language.
import { data } from "../data.js";
import { add } from "../dom.js";
import { written } from "../numbers.js";

export const alphabetical = new Intl.Collator(data.lang, { numeric: true }).compare;

// The rows' positions in order. What is unknown comes last, whichever the direction.
function ordered(values, direction) {
  return [...values.keys()].sort((first, second) => {
    const [a, b] = [values[first], values[second]];
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * (typeof a === "string" ? alphabetical(a, b) : a - b);
  });
}

// Gives `draw(columns)`, which keeps the reader's order, and `sorted(column)`, in that order.
// A column has a `key`, a `title` and `values`, and perhaps `fill(cell, row)` for its cells.
export function sortableTable(table) {
  let columns = [];
  let order = [];
  let chosen = {};

  function drawRows() {
    const by = columns.find(({ key }) => key === chosen.key) ?? columns[0];
    const direction = by.key === chosen.key ? chosen.direction : 1;
    chosen = { key: by.key, direction };
    order = ordered(by.values, direction);
    [...table.tHead.rows[0].cells].forEach((heading, at) => {
      if (columns[at] !== by) heading.removeAttribute("aria-sort");
      else heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    });
    const body = document.createElement("tbody");
    for (const row of order) {
      const line = add(body, "tr");
      columns.forEach((column, at) => {
        const cell = at ? add(line, "td") : add(line, "th", null, { scope: "row" });
        const value = column.values[row];
        if (column.fill) column.fill(cell, row);
        else cell.textContent = typeof value === "string" ? value : written(value, column);
      });
    }
    table.tBodies[0].replaceWith(body);
  }

  // Names start from A, and figures from the largest.
  function sortBy({ key, values }) {
    const usual = typeof values[0] === "string" ? 1 : -1;
    chosen = { key, direction: key === chosen.key ? -chosen.direction : usual };
    drawRows();
  }

  function draw(given) {
    columns = given;
    table.tHead.replaceChildren();
    const headings = add(table.tHead, "tr");
    for (const column of columns) {
      const heading = add(headings, "th", null, { scope: "col", "data-sortable": column.key });
      const button = add(heading, "button", column.title, { type: "button" });
      button.addEventListener("click", () => sortBy(column));
    }
    drawRows();
  }

  const sorted = (column) => ({ ...column, values: order.map((row) => column.values[row]) });
  return { draw, sorted };
}
