/** Numbers, sizes and times as people read them. A value that does not exist is a dash. */

const ABSENT = "–";
const grouped = new Intl.NumberFormat("en");

/** @param {string} text */
const withMinusSign = (text) => text.replace(/^-/, "−");

/** A number to `digits` significant digits. @param {number | null | undefined} value */
export function number(value, digits = 4) {
  if (value == null) return ABSENT;
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e9) return withMinusSign(value.toExponential(digits - 1));
  return fixed(value, Math.max(0, digits - 1 - Math.floor(Math.log10(size))));
}

/** @param {number | null | undefined} value @param {number} decimals */
export function fixed(value, decimals) {
  if (value == null) return ABSENT;
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return withMinusSign(value.toLocaleString("en", options));
}

/** "1,250", or with a noun "1 row" and "1,250 rows". @param {number} value */
export function count(value, noun = "") {
  return noun ? `${grouped.format(value)} ${noun}${value === 1 ? "" : "s"}` : grouped.format(value);
}

/** @param {number} size */
export function bytes(size) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(size, 1)) / 3));
  return `${Number((size / 1000 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB"][power]}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/** @param {string} timestamp */
export function moment(timestamp) {
  return new Date(timestamp).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** "standard_errors" as "Standard errors". @param {string} name */
export function sentenceCase(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replace(/[_-]/g, " ");
}
