/** The steps of the form that belong to models of an outcome in each row. */

import { columnNames, isNumeric } from "../data/columns.js";
import { div, h, uniqueId } from "../ui/dom.js";
import { field, input, numberOrText, select } from "../ui/fields.js";
import { parseTerms, quote, unquote } from "./formula.js";
import { levelsField } from "./levels.js";
import {
  asCandidates,
  choiceField,
  filterField,
  fold,
  listedField,
  outcomeField,
  partPicker,
  specField,
} from "./spec-fields.js";
import { termPicker } from "./term-picker.js";

/** @typedef {import("./draft.js").Draft} Draft */

const MAX_FLAG_VALUES = 4;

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
    draft.takes("lower") &&
      div(
        "fields",
        !draft.spec.censored && [limitField(draft, "lower"), limitField(draft, "upper")],
        flagFields(draft),
      ),
    levelsField(draft),
    fold(draft, "Use part of the data", ["where"], filterField(draft)),
  ];
}

/** @param {Draft} draft */
function outcomeFields(draft) {
  if (!draft.hasBounds)
    return outcomeField(draft, "Outcome", "The model follows from its values.", (column) => draft.explain(column));
  const names = columnNames(draft.dataset.columns.filter(isNumeric));
  const [low, high = ""] = draft.outcomeColumns;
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

/** One box takes a number or a column's name, and stands empty for no limit. @param {Draft} draft @param {"lower" | "upper"} name */
function limitField(draft, name) {
  const { spec, dataset } = draft;
  const columns = columnNames(dataset.columns.filter(isNumeric));
  const list = h(
    "datalist",
    { id: uniqueId() },
    columns.map((value) => h("option", { value })),
  );
  /** @param {string} text */
  const onInput = (text) =>
    draft.update({ [name]: columns.includes(text) ? text : (numberOrText(text) ?? null) }, false);
  const element = specField(draft, { name, label: name === "lower" ? "Lower limit" : "Upper limit" }, (option) =>
    input(spec[name] === undefined ? option.default : spec[name], onInput, { list: list.id, placeholder: "None" }),
  );
  element?.append(list);
  return element;
}

/** `censored` is a column, or left(column) or right(column). @param {Draft} draft */
function flagFields(draft) {
  const [, side = "", inner] = /^(left|right)\((.*)\)$/.exec(draft.spec.censored ?? "") ?? [];
  const column = unquote(inner ?? draft.spec.censored ?? "");
  /** @param {string} name @param {string} where */
  const set = (name, where) =>
    draft.update({
      censored: (name && where ? `${where}(${quote(name)})` : name) || undefined,
      lower: undefined,
      upper: undefined,
    });
  const flags = draft.dataset.columns.filter(({ n_distinct }) => n_distinct <= MAX_FLAG_VALUES);
  const picker = select([["", "None: use the limits"], ...columnNames(flags)], column, (name) => set(name, side));
  const sides = select(
    [
      ["", "As its values say"],
      ["left", "Below: left-censored"],
      ["right", "Above: right-censored"],
    ],
    side,
    (where) => set(column, where),
  );
  return [
    specField(draft, { name: "censored", label: "Censoring flag" }, () => picker),
    column && field({ name: "censored-side", label: "Flagged rows lie" }, sides),
  ];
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
  const intercept = draft.family.has_intercept ? "Intercept" : undefined;
  return [partPicker(draft, 0, { label: "Regressors", intercept, candidates }), random];
}

/** @param {Draft} draft */
function covariance(draft) {
  if (!draft.spec.group) return null;
  const name = draft.takes("random_covariance") && !draft.spec.covariance ? "random_covariance" : "covariance";
  return listedField(draft, { name, label: "Random effects’ covariance" });
}

const keys = [
  "group",
  "random",
  "where",
  "lower",
  "upper",
  "censored",
  "link",
  "levels",
  "covariance",
  "random_covariance",
];

export const outcomeSteps = { structure, variables, covariance, keys };
