/** The steps of the form that belong to models of an outcome in each row. */

import { columnNames, isNumeric } from "../data/columns.js";
import { div } from "../ui/dom.js";
import { field, input, numberOrText, select } from "../ui/fields.js";
import { parseTerms } from "./formula.js";
import { asCandidates, choiceField, listedField, outcomeField, partPicker } from "./spec-fields.js";
import { termPicker } from "./term-picker.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @param {Draft} draft */
function structure(draft) {
  const { columns } = draft.dataset;
  const group = choiceField(
    draft,
    { name: "group", label: "Panel id" },
    [["", "None (pooled)"], ...columnNames(columns)],
    (column) => (column ? {} : { random: undefined, covariance: undefined, random_covariance: undefined }),
  );
  return [
    div("fields", outcomeFields(draft), group, listedField(draft, { name: "link", label: "Link" })),
    draft.takes("lower") && div("fields", limitFields(draft, "lower"), limitFields(draft, "upper")),
  ];
}

/** @param {Draft} draft */
function outcomeFields(draft) {
  const { columns } = draft.dataset;
  const names = columnNames(draft.takes("levels") ? columns : columns.filter(isNumeric));
  if (!draft.family.formula.startsWith("cbind(")) return outcomeField(draft, "Outcome", "What is explained.", names);
  const [low, high = low] = draft.outcomeColumns;
  const help = "A missing bound is open, and equal bounds are an exact value.";
  return [
    field(
      { name: "outcome", label: "Lower bound", help },
      select(names, low, (column) => draft.setOutcome(column, high || column)),
    ),
    field(
      { name: "outcome-high", label: "Upper bound" },
      select(names, high, (column) => draft.setOutcome(low || column, column)),
    ),
  ];
}

/** @param {Draft} draft @param {"lower" | "upper"} name */
function limitFields(draft, name) {
  const { spec, dataset } = draft;
  const limit = name in spec ? spec[name] : draft.family.options[name].default;
  const label = name === "lower" ? "Lower limit" : "Upper limit";
  const numeric = columnNames(dataset.columns.filter(isNumeric));
  const isColumn = dataset.columns.some((column) => column.name === limit);
  const kind = limit == null ? "none" : isColumn ? `column:${limit}` : "number";
  const kinds = select(
    [
      ["none", "None"],
      ["number", "A number"],
      ...numeric.map((column) => pair(`column:${column}`, `Column ${column}`)),
    ],
    kind,
    (chosen) =>
      draft.update({ [name]: chosen === "none" ? null : chosen === "number" ? 0 : chosen.replace("column:", "") }),
  );
  if (kind !== "number") return field({ name, label }, kinds);
  const value = input(limit, (text) => draft.update({ [name]: numberOrText(text) ?? "" }, false));
  const help = `Values at or ${name === "lower" ? "below" : "above"} it are censored.`;
  return [field({ name: `${name}-kind`, label }, kinds), field({ name, label: `${label} value`, help }, value)];
}

/** @param {string} value @param {string} label @returns {[string, string]} */
function pair(value, label) {
  return [value, label];
}

/** @param {Draft} draft */
function variables(draft) {
  const candidates = asCandidates(draft.freeColumns());
  const random =
    draft.spec.group &&
    termPicker({
      name: "random",
      label: "Random coefficients",
      help: "These vary from group to group. Tick a variable above too, unless its mean coefficient is zero.",
      intercept: "Intercept",
      candidates,
      terms: parseTerms(draft.spec.random ?? "1"),
      onChange: (terms) => draft.update({ random: (terms.includes("0") ? terms : ["1", ...terms]).join(" + ") }),
    });
  return [partPicker(draft, 0, { label: "Regressors", intercept: "Intercept", candidates }), random];
}

/** @param {Draft} draft */
function covariance(draft) {
  if (!draft.spec.group) return null;
  const name = draft.takes("random_covariance") && !draft.spec.covariance ? "random_covariance" : "covariance";
  return listedField(draft, { name, label: "Random effects’ covariance" });
}

const keys = ["group", "random", "lower", "upper", "link", "levels", "covariance", "random_covariance"];

export const outcomeSteps = { structure, variables, covariance, keys };
