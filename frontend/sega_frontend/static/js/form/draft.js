/** The specification that the form is editing. Pickers rewrite its formula, and are drawn from it. */

import { parseFormula, printFormula, quote, unquote } from "./formula.js";

export class Draft {
  /** Called after each edit; `redraw` is false when only typed text changed. @type {(redraw: boolean) => void} */
  onChange = () => {};

  /** @param {Dataset} dataset @param {Spec | undefined} start Without it, the server's guess is used. */
  constructor(dataset, start) {
    this.dataset = dataset;
    /** @type {Record<ModelName, Spec>} One for each model, so that switching back loses nothing. */
    this.specs = {
      mnp: { model: "mnp", formula: "", ...dataset.suggestions.mnp },
      tobit: { model: "tobit", formula: "", ...dataset.suggestions.tobit },
    };
    /** @type {ModelName} */
    this.model = dataset.suggestions.model ?? "mnp";
    this.isLong = false;
    this.replace(start ?? this.spec);
  }

  /** @param {Spec} spec */
  replace(spec) {
    this.specs[spec.model] = { ...spec };
    this.isLong = Boolean(this.specs.mnp.case);
    this.switchModel(spec.model);
  }

  get spec() {
    return this.specs[this.model];
  }

  /** The left side: a column's name, or a function of one as the formula spells it. */
  get outcome() {
    return unquote(parseFormula(this.spec.formula).outcome);
  }

  /** The terms of each part. Only a probit's second part holds a "0", which it takes from the first if that is alone. */
  get parts() {
    const { parts } = parseFormula(this.spec.formula);
    if (this.model !== "mnp") return parts;
    if (parts.length === 1 && parts[0].includes("0")) parts.push(["0"]);
    return parts.map((terms, index) => (index === 1 ? terms : terms.filter((term) => term !== "0")));
  }

  /** Whether every choice that has no default has been made. */
  get isComplete() {
    const { spec } = this;
    return Boolean(this.outcome) && (this.model === "tobit" || !this.isLong || Boolean(spec.case && spec.alternative));
  }

  /** A key set to `undefined` is not sent. @param {Partial<Spec>} changes */
  update(changes, redraw = true) {
    Object.assign(this.spec, changes);
    this.onChange(redraw);
  }

  /** @param {ModelName} model */
  switchModel(model) {
    this.model = model;
    this.onChange(true);
  }

  /** @param {string} column */
  setOutcome(column) {
    const outcome = quote(column);
    const parts = this.parts.map((terms) => terms.filter((term) => term !== outcome));
    const alternatives = this.isLong ? this.spec.alternatives : undefined;
    this.update({ formula: printFormula({ outcome, parts }, this.model), alternatives });
  }

  /** @param {number} part */
  terms(part) {
    return this.parts[part] ?? [];
  }

  /** @param {number} part @param {string[]} terms */
  setTerms(part, terms) {
    const { parts } = this;
    parts[part] = terms;
    this.update({ formula: printFormula({ ...parseFormula(this.spec.formula), parts }, this.model) });
  }

  /** The columns that have no other part to play in the model. */
  freeColumns() {
    const { spec } = this;
    const inner = unquote(/^\w+\((.*)\)$/.exec(this.outcome)?.[1] ?? "");
    const taken = [this.outcome, inner, spec.case, spec.alternative, spec.group, spec.available, spec.weights];
    return this.dataset.columns.filter(({ name }) => !taken.includes(name));
  }
}
