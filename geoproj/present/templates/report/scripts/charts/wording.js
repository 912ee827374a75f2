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
