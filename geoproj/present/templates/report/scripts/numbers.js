import { data } from "./data.js";

export const numbers = new Intl.NumberFormat(data.lang, { maximumFractionDigits: 0, useGrouping: "always" });
export const ticks = new Intl.NumberFormat(data.lang, { maximumFractionDigits: 2, useGrouping: "always" });
export const changes = new Intl.NumberFormat(data.lang, { style: "percent", maximumFractionDigits: 1, signDisplay: "exceptZero" });
export const people = (value) => (value === null ? "–" : numbers.format(value));
export const sum = (values) => values.reduce((total, value) => total + value, 0);
