/** The specification that the form is editing. Pickers rewrite its formula, and are drawn from it. */

import { families, isChoice } from "../catalogue.js";
import { parseFormula, printFormula, quote, unquote } from "./formula.js";

/**
 * All that the user has done, as plain data.
 * @typedef {object} DraftState
 * @property {Spec} spec
 * @property {Record<string, Spec>} edited By kind of form, so that a look at another kind loses nothing.
 * @property {boolean} isLong
 * @property {string} name
 * @property {string[]} unfolded
 */

export class Draft {
  /** Called after each edit; `redraw` is false when only typed text changed. @type {(redraw: boolean) => void} */
  onChange = () => {};

  /** @param {Dataset} dataset @param {Spec | undefined} start Without it, the server's guess is used. */
  constructor(dataset, start) {
    this.dataset = dataset;
    const spec = start ?? this.suggestion(dataset.suggestions.model ?? Object.keys(families)[0]);
    /** @type {DraftState} */
    this.state = { spec, edited: {}, isLong: Boolean(spec.case), name: "", unfolded: [] };
    if (start) this.replace(start);
  }

  get spec() {
    return this.state.spec;
  }

  get family() {
    return families[this.spec.model];
  }

  /** @param {string} key */
  takes(key) {
    return key in this.family.options;
  }

  /** A data set stored before a family existed has no guess for it, and borrows a like family's. @param {string} model */
  suggestion(model) {
    const alike = Object.keys(families).filter((name) => families[name].form === families[model].form);
    const guess = [model, ...alike].map((name) => this.dataset.suggestions[name]).find(Boolean);
    return adapted({ model, formula: "", ...guess }, model);
  }

  /** @param {Spec} spec */
  replace(spec) {
    this.state.spec = { ...spec };
    this.state.isLong = Boolean(spec.case);
    this.update({});
  }

  /** A key set to `undefined` is not sent. @param {Partial<Spec>} changes */
  update(changes, redraw = true) {
    this.state.edited[this.family.form] = Object.assign(this.spec, changes);
    this.onChange(redraw);
  }

  /** What the user has stated carries over to a family with the same form. @param {string} model */
  switchModel(model) {
    const edited = this.state.edited[families[model].form];
    this.state.spec = edited ? adapted(edited, model) : this.suggestion(model);
    this.state.isLong = Boolean(this.spec.case);
    this.onChange(true);
  }

  /** The left side: a column's name, or a function of columns as the formula spells it. */
  get outcome() {
    return unquote(parseFormula(this.spec.formula).outcome);
  }

  /** The columns inside the left side's brackets, or the left side itself. */
  get outcomeColumns() {
    const inner = /^\w+\((.*)\)$/.exec(parseFormula(this.spec.formula).outcome)?.[1];
    return inner === undefined ? [this.outcome] : (inner.match(/`(?:[^`]|``)+`|[^,\s]+/g) ?? []).map(unquote);
  }

  /** The terms of each part. Only a choice's second part holds a "0", which it takes from the first if that is alone. */
  get parts() {
    const { parts } = parseFormula(this.spec.formula);
    if (!isChoice(this.spec)) return parts;
    if (parts.length === 1 && parts[0].includes("0")) parts.push(["0"]);
    return parts.map((terms, index) => (index === 1 ? terms : terms.filter((term) => term !== "0")));
  }

  /** Whether every choice that has no default has been made. */
  get isComplete() {
    return Boolean(this.outcome) && (!this.state.isLong || Boolean(this.spec.case && this.spec.alternative));
  }

  /** @param {...string} columns One, or an interval's two bounds. */
  setOutcome(...columns) {
    const quoted = columns.map(quote);
    const outcome = quoted.length > 1 ? `cbind(${quoted.join(", ")})` : quoted[0];
    const parts = this.parts.map((terms) => terms.filter((term) => !quoted.includes(term)));
    const alternatives = this.state.isLong ? this.spec.alternatives : undefined;
    this.update({ formula: printFormula({ outcome, parts }, isChoice(this.spec)), alternatives, levels: undefined });
  }

  /** @param {number} part */
  terms(part) {
    return this.parts[part] ?? [];
  }

  /** @param {number} part @param {string[]} terms */
  setTerms(part, terms) {
    const { parts } = this;
    parts[part] = terms;
    this.update({ formula: printFormula({ ...parseFormula(this.spec.formula), parts }, isChoice(this.spec)) });
  }

  /** The columns that have no other part to play in the model. */
  freeColumns() {
    const { case: id, alternative, group, available, weights, frequency } = this.spec;
    const taken = [...this.outcomeColumns, id, alternative, group, available, weights, frequency];
    return this.dataset.columns.filter(({ name }) => !taken.includes(name));
  }
}

/** `spec` without the keys and the method that `model` does not take. @param {Spec} spec @param {string} model */
function adapted(spec, model) {
  const { options, estimators } = families[model];
  const method = spec.method ?? options.method.default;
  const lost = method in estimators ? [] : ["method", ...families[spec.model].estimators[method].keys];
  const kept = Object.entries(spec).filter(([key]) => key in options && !lost.includes(key));
  return /** @type {Spec} */ ({ ...Object.fromEntries(kept), model });
}
