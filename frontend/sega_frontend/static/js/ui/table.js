/** Tables as the server words and rounds them. */

import { div, h, hint } from "./dom.js";

const LONG_LABEL = 32;

/**
 * @param {ShownTable} shown
 * @param {Record<number, string>} sections Headings, by the row that each stands before.
 */
export function table({ title, columns, rows, n_labels }, sections = {}) {
  const head = columns.map((text, index) =>
    h(text ? "th" : "td", { scope: text ? "col" : null, class: index >= n_labels && "number" }, text),
  );
  /** @param {string} text @param {number} index */
  function cell(text, index) {
    if (index >= n_labels)
      return h("td", { class: text.length > LONG_LABEL ? "number long" : "number" }, text.replace(/^-(?=\d)/, "−"));
    const attributes = { class: text.length > LONG_LABEL && "long" };
    return index === 0 && text ? h("th", { scope: "row", ...attributes }, text) : h("td", attributes, text);
  }
  const body = rows.map((row, index) => [
    sections[index] &&
      h("tr", { class: "section" }, h("th", { scope: "rowgroup", colspan: columns.length }, sections[index])),
    h("tr", {}, row.map(cell)),
  ]);
  return scrollFrame(title, "tall", h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)));
}

/** @param {string[]} notes */
export function footnotes(notes) {
  return div(
    "stack footnotes",
    notes.map((note) => hint(note)),
  );
}

/** Lets wide content scroll, by keyboard too. @param {string} label @param {string} className @param {Child} content */
export function scrollFrame(label, className, content) {
  return h("div", { class: `table-frame ${className}`, role: "group", "aria-label": label, tabindex: 0 }, content);
}
