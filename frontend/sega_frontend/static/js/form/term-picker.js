/** Columns to tick into one part of a formula, each with a choice of how it enters. */

import { div, fill, hint } from "../ui/dom.js";
import { checkbox, fieldGroup, input, select } from "../ui/fields.js";
import { count } from "../ui/format.js";
import { canonical, quote } from "./formula.js";

const MAX_UNTICKED = 24;

/** @type {Record<string, (column: string) => string>} */
const FORMS = {
  "as is": (column) => column,
  log: (column) => `log(${column})`,
  "log(1 + x)": (column) => `log1p(${column})`,
  categories: (column) => `C(${column})`,
};
const ADD_SQUARE = "add its square";

/** What was typed in each picker's search box, kept across redraws. @type {Map<string, string>} */
const searches = new Map();

/**
 * @param {object} picker
 * @param {string} picker.name
 * @param {string} picker.label
 * @param {string} [picker.help]
 * @param {string} [picker.intercept] The label of the intercept, in a part that has one.
 * @param {{name: string, numeric: boolean}[]} picker.candidates
 * @param {string[]} picker.terms
 * @param {(terms: string[]) => void} picker.onChange
 */
export function termPicker({ name, label, help, intercept, candidates, terms, onChange }) {
  const spelled = terms.map(canonical);
  const matches = candidates.map((candidate) => ({ ...candidate, ...findTerm(candidate.name) }));

  /** @param {string} column */
  function findTerm(column) {
    for (const [form, write] of Object.entries(FORMS)) {
      const index = spelled.indexOf(canonical(write(quote(column))));
      if (index >= 0) return { form, index };
    }
    return { form: "", index: -1 };
  }

  /** @param {string} text @param {boolean} ticked @param {() => string[]} toggled @param {Child} [extra] */
  function chip(text, ticked, toggled, extra) {
    return div(
      "chip",
      checkbox(text, `${name}:${text}`, ticked, () => onChange(toggled())),
      extra,
    );
  }

  /** @param {(typeof matches)[number]} match */
  function columnChip({ name: column, numeric, form, index }) {
    const quoted = quote(column);
    if (index < 0) return chip(column, false, () => [...terms, quoted]);
    const forms = select([...Object.keys(FORMS), ADD_SQUARE], form, (chosen) => {
      if (chosen === ADD_SQUARE) onChange([...new Set(terms.toSpliced(index + 1, 0, `I(${terms[index]} ** 2)`))]);
      else onChange(terms.with(index, FORMS[chosen](quoted)));
    });
    forms.ariaLabel = `How ${column} enters`;
    forms.dataset.key = `${name}:${column}:form`;
    return chip(column, true, () => terms.toSpliced(index, 1), numeric && forms);
  }

  const hasIntercept = !terms.includes("0");
  const interceptChip =
    intercept &&
    chip(intercept, hasIntercept, () => (hasIntercept ? ["0", ...terms] : terms.filter((term) => term !== "0")));
  const typedChips = terms.map((term, index) => {
    const isListed = term === "0" || matches.some((match) => match.index === index);
    return !isListed && chip(term, true, () => terms.toSpliced(index, 1));
  });
  const chips = div("chips");
  const isCrowded = candidates.length > MAX_UNTICKED;

  function draw() {
    const search = (isCrowded && searches.get(name)?.toLowerCase()) || "";
    const found = matches.filter((match) => match.index < 0 && match.name.toLowerCase().includes(search));
    const offered = new Set(found.slice(0, MAX_UNTICKED));
    const columnChips = matches.filter((match) => match.index >= 0 || offered.has(match)).map(columnChip);
    const more = found.length - offered.size;
    fill(
      chips,
      interceptChip,
      columnChips,
      typedChips,
      more > 0 && hint(`and ${count(more)} more: search to find them`),
    );
    if (!chips.firstChild) chips.append(hint("No column fits here."));
  }

  /** @param {string} text */
  function onSearch(text) {
    searches.set(name, text);
    draw();
  }

  draw();
  const searchAttributes = { type: "search", placeholder: "Search columns", "aria-label": `Search columns: ${label}` };
  return fieldGroup({ name, label, help }, isCrowded && input(searches.get(name), onSearch, searchAttributes), chips);
}
