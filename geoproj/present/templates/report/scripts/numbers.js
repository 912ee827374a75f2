// Writes figures in the page's language. They come rounded, and keep exactly their decimals.
import { data } from "./data.js";

const formats = new Map();

export function written(value, { decimals = 0, signed = false }) {
  if (value === null || value === undefined) return "–";
  const style = `${decimals} ${signed}`;
  if (!formats.has(style)) {
    const format = new Intl.NumberFormat(data.lang, {
      minimumFractionDigits: decimals,
      maximumFractionDigits: decimals,
      signDisplay: signed ? "exceptZero" : "negative",
      useGrouping: "always",
    });
    formats.set(style, format);
  }
  return formats.get(style).format(value).replace("-", "−");
}

export const figure = (indicator, value) => written(value, data.indicators[indicator]);
