/** The settings that all models share: standard errors, weights and the estimator. */

import { columnNames, isNumeric } from "../data/columns.js";
import { div } from "../ui/dom.js";
import { sentenceCase } from "../ui/format.js";
import { choiceField, fold, listedField, typedField } from "./spec-fields.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @type {Record<string, string>} Where a key's own name would not do as its label. */
const LABELS = { burn_in: "Burn-in", decay_after: "Decay steps after", nodes: "Nodes per random effect" };
const PLACED = ["model", "formula", "se", "cluster", "weights", "frequency", "method"];

/** @param {Draft} draft @param {string[]} placed The keys that other steps show. Any other gets a plain field here. */
export function estimationFields(draft, placed) {
  const { columns } = draft.dataset;
  const { options, estimators } = draft.family;
  const method = estimators[draft.spec.method ?? options.method.default];
  const elsewhere = [...PLACED, ...placed, ...Object.values(estimators).flatMap(({ keys }) => keys)];
  const plain = [...method.keys, ...Object.keys(options).filter((key) => !elsewhere.includes(key))];
  const cleared = Object.fromEntries(method.keys.map((key) => [key, undefined]));
  const numeric = columnNames(columns.filter(isNumeric));

  /** @param {string} name */
  function plainField(name) {
    const labelling = { name, label: LABELS[name] ?? sentenceCase(name) };
    return options[name].choices.length > 0 ? listedField(draft, labelling) : typedField(draft, labelling);
  }

  const errors = [
    listedField(draft, { name: "se", label: "Standard errors" }, () => ({ cluster: undefined })),
    draft.spec.se !== "hessian" &&
      choiceField(draft, { name: "cluster", label: "Cluster by" }, [["", "None"], ...columnNames(columns)]),
  ];
  const more = div(
    "fields",
    choiceField(draft, { name: "weights", label: "Sampling weights" }, [["", "None"], ...numeric]),
    choiceField(draft, { name: "frequency", label: "Frequencies" }, [["", "None"], ...numeric]),
    choiceField(
      draft,
      { name: "method", label: "Method", help: method.summary },
      Object.values(estimators).map(({ name, title }) => [name, title]),
      () => cleared,
    ),
    plain.map(plainField),
  );
  return { errors, more: fold(draft, "Weights, method and more", ["weights", "frequency", "method", ...plain], more) };
}
