import { data } from "./data.js";

export const numbers = new Intl.NumberFormat(data.lang, { maximumFractionDigits: 0, useGrouping: "always" });
export const ticks = new Intl.NumberFormat(data.lang, { maximumFractionDigits: 2, useGrouping: "always" });
export const changes = new Intl.NumberFormat(data.lang, { style: "percent", maximumFractionDigits: 1, signDisplay: "exceptZero" });
export const people = (value) => (value === null ? "–" : numbers.format(value));
export const sum = (values) => values.reduce((total, value) => total + value, 0);

const formats = new Map();

// A figure of an indicator, with exactly the decimals to which it was rounded.
export function figure(name, value) {
  if (value === null || value === undefined) return "–";
  if (!formats.has(name)) {
    const { decimals, signed } = data.indicators[name];
    formats.set(name, new Intl.NumberFormat(data.lang, {
      minimumFractionDigits: decimals,
      maximumFractionDigits: decimals,
      signDisplay: signed ? "exceptZero" : "auto",
      useGrouping: "always",
    }));
  }
  return formats.get(name).format(value).replace("-", "−");
}
