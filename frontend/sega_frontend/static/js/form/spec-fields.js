/** Controls that edit one key of the draft. */

import { columnNames, isNumeric } from "../data/columns.js";
import { field, input, numberOrText, select } from "../ui/fields.js";
import { sentenceCase } from "../ui/format.js";
import { disclosure } from "../ui/layout.js";
import { termPicker } from "./term-picker.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {{name: string, label: string, help?: string}} SpecLabelling */
/** @typedef {(value: string) => Partial<Spec>} Consequences Other keys that change with this one. */

/** @type {Record<string, string>} Where a value's own name would not do as its label. */
const VALUE_LABELS = {
  robust: "Robust (sandwich)",
  factor: "Factor structure",
  independent: "Independent errors",
  iid: "Independent, equal variances",
};

/**
 * A key's control, with the server's help for it. Null where the family does not take the key.
 * @param {Draft} draft @param {SpecLabelling} labelling @param {(option: Option) => HTMLElement} control
 */
export function specField(draft, labelling, control) {
  const option = draft.family.options[labelling.name];
  return option ? field({ help: option.help, ...labelling }, control(option)) : null;
}

/**
 * @param {Draft} draft
 * @param {SpecLabelling} labelling
 * @param {import("../ui/fields.js").Choice[]} choices The empty value removes the key.
 * @param {Consequences} consequences
 */
export function choiceField(draft, labelling, choices, consequences = () => ({})) {
  const { name } = labelling;
  /** @param {string} value */
  const onChange = (value) => draft.update({ [name]: value || undefined, ...consequences(value) });
  return specField(draft, labelling, (option) => select(choices, draft.spec[name] ?? option.default ?? "", onChange));
}

/** A key whose values the server lists. @param {Draft} draft @param {SpecLabelling} labelling @param {Consequences} [consequences] */
export function listedField(draft, labelling, consequences) {
  const { covariances, options } = draft.family;
  const values = labelling.name === "covariance" ? covariances : (options[labelling.name]?.choices ?? []);
  /** @type {[string, string][]} */
  const choices = values.map((value) => [value, VALUE_LABELS[value] ?? sentenceCase(value)]);
  return choiceField(draft, labelling, choices, consequences);
}

/** @param {Draft} draft @param {SpecLabelling} labelling */
export function typedField(draft, labelling, placeholder = "Default") {
  const { name } = labelling;
  return specField(draft, labelling, (option) => {
    const isText = option.type === "string";
    /** @param {string} text */
    const onInput = (text) => draft.update({ [name]: isText ? text.trim() || undefined : numberOrText(text) }, false);
    const attributes = { inputmode: !isText && "decimal", placeholder: option.default ?? placeholder };
    return input(draft.spec[name], onInput, attributes);
  });
}

/**
 * Folded, until the user opens it or one of its keys is set.
 * @param {Draft} draft @param {string} summary @param {string[]} keys @param {...Child} content
 */
export function fold(draft, summary, keys, ...content) {
  const { state } = draft;
  const element = disclosure(summary, content);
  element.open = state.unfolded.includes(summary) || keys.some((key) => draft.spec[key] !== undefined);
  element.addEventListener("toggle", () => {
    state.unfolded = [...state.unfolded.filter((other) => other !== summary), ...(element.open ? [summary] : [])];
  });
  return element;
}

/** @param {Draft} draft @param {string} label @param {string} help @param {(column: string) => unknown} onChange */
export function outcomeField(draft, label, help, onChange) {
  return field({ name: "outcome", label, help }, select(columnNames(draft.dataset.columns), draft.outcome, onChange));
}

/** @param {Draft} draft */
export function filterField(draft) {
  return typedField(draft, { name: "where", label: "Only rows where" }, "age >= 18 & region != 'north'");
}

/** @param {Column[]} columns */
export function asCandidates(columns) {
  return columns.map((column) => ({ name: column.name, numeric: isNumeric(column) }));
}

/**
 * @param {Draft} draft
 * @param {number} part
 * @param {{label: string, help?: string, intercept?: string, candidates: {name: string, numeric: boolean}[]}} picker
 */
export function partPicker(draft, part, picker) {
  const terms = draft.terms(part);
  return termPicker({ ...picker, name: `part-${part}`, terms, onChange: (chosen) => draft.setTerms(part, chosen) });
}
