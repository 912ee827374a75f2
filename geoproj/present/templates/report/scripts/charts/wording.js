// The words of the charts and tables.
import { data, fill } from "../data.js";

export const say = (key, parts = {}) => fill(data.phrases.charts[key], parts);

export const withUnit = ({ title, unit }) => (unit ? `${title} (${unit})` : title);

// The open group has no last age.
export function ageGroup(ages, at) {
  const [low, high] = [ages[at], ages[at + 1] - 1];
  if (at === ages.length - 1) return say("ages_open", { low });
  return low === high ? say("one_age", { low }) : say("ages_between", { low, high });
}

// A figure that is rounded already, written as its column asks.
export function written(value, { decimals = 0, signed = false }) {
  if (value === null) return "–";
  return value
    .toLocaleString(data.lang, {
      minimumFractionDigits: decimals,
      maximumFractionDigits: decimals,
      useGrouping: "always",
      signDisplay: signed ? "exceptZero" : "negative",
    })
    .replace("-", "−");
}
