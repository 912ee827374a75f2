// A table as a CSV file that a spreadsheet opens, in the page's language.
import { data } from "../data.js";
import { credits, save } from "./save.js";

const DECIMAL_MARK = (1.5).toLocaleString(data.lang)[1];
// Where a comma marks the decimals, Excel expects semicolons between the cells.
const SEPARATOR = DECIMAL_MARK === "," ? ";" : ",";
// Without this mark, Excel would not read the file as UTF-8.
const BYTE_ORDER_MARK = "\ufeff";
// A spreadsheet runs text that starts like this. An apostrophe before it keeps it text.
const FORMULA = /^(?='*(\s*[=+\-@]|[\t\r]))/;

function cell(value, decimals) {
  if (value === null || value === undefined) return "";
  if (typeof value === "number") return value.toFixed(decimals).replace(".", DECIMAL_MARK);
  return `"${value.replace(FORMULA, "'").replaceAll('"', '""')}"`;
}

// Each column has a `title`, its `values`, and `decimals` if those are not whole.
export function saveTable(columns, name) {
  const source = credits();
  const all = [
    ...columns,
    { title: data.phrases.charts.source, values: columns[0].values.map(() => source) },
  ];
  const rows = [
    all.map(({ title }) => cell(title)),
    ...all[0].values.map((_, at) => all.map(({ values, decimals }) => cell(values[at], decimals))),
  ];
  const lines = rows.map((row) => `${row.join(SEPARATOR)}\r\n`);
  save(new Blob([BYTE_ORDER_MARK, ...lines], { type: "text/csv" }), name, "csv");
}
