/** The specification that the form is editing. Pickers rewrite its formula, and are drawn from it. */

import { post } from "../api.js";
import { families, isChoice } from "../catalogue.js";
import { parseFormula, printFormula, quote, unquote } from "./formula.js";
import { tastesAfter } from "./tastes.js";

/**
 * All that the user has done, as plain data.
 * @typedef {object} DraftState
 * @property {Spec} spec
 * @property {Record<string, Spec>} edited By kind of form, so that a look at another kind loses nothing.
 * @property {boolean} isLong
 * @property {boolean} hasOwnTerms Whether the user chose them, so that no guess may replace them.
 * @property {string} name
 * @property {string[]} unfolded
 */

export class Draft {
  /** Called after each edit; `redraw` is false when only typed text changed. @type {(redraw: boolean) => void} */
  onChange = () => {};
  /** The guess that is on its way, which a check or a fit must wait for. @type {Promise<void> | undefined} */
  guessing;

  /** @param {Dataset} dataset @param {Spec | undefined} start Without it, the server's guess is used.
   * @param {DraftState} [kept] What was on the form when the user left it. */
  constructor(dataset, start, kept) {
    this.dataset = dataset;
    const spec = start ?? this.suggestion(dataset.suggestions.model ?? Object.keys(families)[0]);
    /** @type {DraftState} */
    this.state = kept ?? { spec, edited: {}, isLong: Boolean(spec.case), hasOwnTerms: false, name: "", unfolded: [] };
    if (start && !kept) this.replace(start);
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
    this.state.hasOwnTerms = true;
    this.update({});
  }

  /** A key set to `undefined` is not sent. @param {Partial<Spec>} changes */
  update(changes, redraw = true) {
    this.state.edited[this.family.form] = Object.assign(this.spec, changes);
    this.onChange(redraw);
  }

  /** A warning's remedy, in which null removes a key. @param {Partial<Spec>} changes */
  apply(changes) {
    const isPlain = (/** @type {string} */ key) => [null, this.family.options[key]?.default].includes(changes[key]);
    this.update(Object.fromEntries(Object.keys(changes).map((key) => [key, isPlain(key) ? undefined : changes[key]])));
  }

  /** @param {string} formula */
  typeFormula(formula) {
    this.state.hasOwnTerms = true;
    this.update({ formula });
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

  /** Whether the left side is an interval's two bounds. */
  get hasBounds() {
    return this.family.formula.startsWith("cbind(");
  }

  /** What the user has yet to say before the model can be checked. */
  get lacking() {
    const { spec, state } = this;
    if (!this.outcome || (state.isLong && !(spec.case && spec.alternative)))
      return "Pick the columns in step 2 to begin.";
    if (this.hasBounds && this.outcomeColumns.length < 2) return "Pick both bounds in step 2.";
    const advice = "In step 3, tick the tastes that vary. For fixed tastes, set the person id to None.";
    return isChoice(spec) && spec.group && !spec.random && advice;
  }

  /** Takes a new outcome, and then the server's guess at its model, limits and, unless the user chose some, terms. @param {string} column */
  explain(column) {
    this.setOutcome(column);
    const before = { ...this.spec };
    /** @param {Dataset["suggestions"]} guesses */
    const follow = (guesses) => {
      const guess = guesses[this.spec.model] ?? guesses[guesses.model ?? ""];
      if (!guess || this.outcome !== column || this.spec.model !== before.model) return;
      const keys = ["lower", "upper", "censored", ...(this.state.hasOwnTerms ? [] : ["formula"])];
      if (!this.state.hasOwnTerms && !this.spec.group) keys.push("group");
      const guessed = keys.filter((key) => this.spec[key] === before[key]).map((key) => [key, guess[key]]);
      this.state.spec = adapted({ ...this.spec, ...Object.fromEntries(guessed) }, guess.model);
      this.update({});
    };
    // A failed guess is no loss: the check that follows reports any fault.
    this.guessing = post(`/datasets/${this.dataset.id}/suggestions`, { outcome: column }).then(follow, () => {});
  }

  /** @param {...string} columns One, or an interval's two bounds. */
  setOutcome(...columns) {
    const quoted = columns.map(quote);
    const outcome = quoted.length > 1 ? `cbind(${quoted.join(", ")})` : quoted[0];
    const parts = this.parts.map((terms) => terms.filter((term) => !quoted.includes(term)));
    const labels = this.state.isLong ? {} : { alternatives: undefined, exclude_alternatives: undefined };
    this.update({ formula: printFormula({ outcome, parts }, isChoice(this.spec)), ...labels, levels: undefined });
  }

  /** @param {number} part */
  terms(part) {
    return this.parts[part] ?? [];
  }

  /** @param {number} part @param {string[]} terms */
  setTerms(part, terms) {
    const { parts } = this;
    const tastes = isChoice(this.spec) && tastesAfter(this.spec, this.terms(part), terms);
    parts[part] = terms;
    this.state.hasOwnTerms = true;
    this.update({
      ...tastes,
      formula: printFormula({ ...parseFormula(this.spec.formula), parts }, isChoice(this.spec)),
    });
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
