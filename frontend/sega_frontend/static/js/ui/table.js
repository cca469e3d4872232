/** Tables as the server words and rounds them. */

import { div, h, hint } from "./dom.js";
import { folded } from "./layout.js";

const LONG_TEXT = 32;
const MAX_ROWS_UNSCROLLED = 60;
const MAX_NOTES = 8;

/**
 * A row without a name holds the errors or intervals of the row above.
 * @param {ShownTable} shown
 * @param {Record<number, string>} sections Headings, by the row that each stands before.
 */
export function table({ title, columns, rows, n_labels, rules, centred }, sections = {}) {
  /** @param {string} text @param {number} index */
  const style = (text, index) =>
    [index >= n_labels && "number", text.length > LONG_TEXT && "long"].filter(Boolean).join(" ");

  /** @param {string} text @param {number} index */
  function cell(text, index) {
    const isName = index === 0 && n_labels > 0 && text !== "";
    const shown = index < n_labels ? breakable(text) : text.replace(/(?<!\w)-(?=\d)/g, "−");
    return h(isName ? "th" : "td", { scope: isName && "row", class: style(text, index) }, shown);
  }

  /** @param {string} text */
  const sectionRow = (text) =>
    h("tr", { class: "section" }, h("th", { scope: "rowgroup", colspan: columns.length }, text));
  const head = columns.map((text, index) => h("th", { scope: "col", class: style(text, index) }, text));
  const body = rows.map((row, index) => [
    sections[index] && sectionRow(sections[index]),
    h("tr", { class: rules.includes(index) ? "ruled" : row[0] === "" && "continued" }, row.map(cell)),
  ]);
  const element = h("table", { class: centred && "centred" }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body));
  return scrollFrame(title, rows.length > MAX_ROWS_UNSCROLLED ? "tall" : "", element);
}

/** On a phone, Sigma[bus,car] may break at its bracket or comma. @param {string} name */
function breakable(name) {
  return name.split(/(?=\[)|(?<=[,:])/).map((piece, index) => [index > 0 && h("wbr"), piece]);
}

/** @param {string[]} notes */
export function footnotes(notes) {
  return div(
    "stack footnotes",
    folded(
      notes.map((note) => hint(note)),
      MAX_NOTES,
      "note",
    ),
  );
}

/** Lets wide content scroll, by keyboard too. @param {string} label @param {string} className @param {Child} content */
export function scrollFrame(label, className, content) {
  return h("div", { class: `table-frame ${className}`, role: "group", "aria-label": label, tabindex: 0 }, content);
}
