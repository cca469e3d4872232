/** Controls that edit one key of the draft. */

import { isNumeric } from "../data/columns.js";
import { field, input, numberOrText, select } from "../ui/fields.js";
import { termPicker } from "./term-picker.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {{name: keyof Spec, label: string, help?: string}} SpecLabelling */

/** @type {Partial<Spec>} */
const DEFAULTS = { covariance: "full", se: "robust", method: "sega" };

/**
 * @param {Draft} draft
 * @param {SpecLabelling} labelling
 * @param {import("../ui/fields.js").Choice[]} choices The empty value removes the key.
 * @param {(value: string) => Partial<Spec>} consequences Other keys that change with this one.
 */
export function choiceField(draft, labelling, choices, consequences = () => ({})) {
  const { name } = labelling;
  /** @param {string} value */
  const onChange = (value) => draft.update({ [name]: value || undefined, ...consequences(value) });
  return field(labelling, select(choices, String(draft.spec[name] ?? DEFAULTS[name] ?? ""), onChange));
}

/** @param {Draft} draft @param {SpecLabelling} labelling @param {string} placeholder What applies when it is left empty. */
export function numberField(draft, labelling, placeholder) {
  const { name } = labelling;
  /** @param {string} text */
  const onInput = (text) => draft.update({ [name]: numberOrText(text) }, false);
  return field(labelling, input(String(draft.spec[name] ?? ""), onInput, { inputmode: "decimal", placeholder }));
}

/** @param {Draft} draft @param {string} label @param {string} help @param {string[]} columns */
export function outcomeField(draft, label, help, columns) {
  return field(
    { name: "outcome", label, help },
    select(columns, draft.outcome, (column) => draft.setOutcome(column)),
  );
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
