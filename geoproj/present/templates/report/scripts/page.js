// What every page has, whatever its sections.
import { listContents } from "./contents.js";
import { watchTables } from "./overflow.js";
import { unfoldForPrint } from "./printing.js";

export function setUpPage() {
  listContents();
  watchTables();
  unfoldForPrint();
}
