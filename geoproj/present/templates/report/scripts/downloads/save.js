// Hand a file to the browser, under a name that any system takes.
import { data, words } from "../data.js";

const LONGEST_NAME = 100;

export function save(blob, name, ending) {
  const labelled = data.simulated ? `${words.simulated_short} ${name}` : name;
  const letters = labelled.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = `${[...letters.join("-")].slice(0, LONGEST_NAME).join("")}.${ending}`;
  link.click();
}

// The source, and whether the data are simulated. A file says so too, since it leaves the page.
export const credits = () => document.querySelector("body > footer p").textContent;
