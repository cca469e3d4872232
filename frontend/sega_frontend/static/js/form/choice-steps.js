/** The steps of the form that belong to models of a choice. */

import { columnNames } from "../data/columns.js";
import { div } from "../ui/dom.js";
import { field, fieldGroup, optionCards, select } from "../ui/fields.js";
import { attributePatterns, wideAttributes } from "./attribute-patterns.js";
import {
  asCandidates,
  choiceField,
  listedField,
  outcomeField,
  partPicker,
  specField,
  typedField,
} from "./spec-fields.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @param {Draft} draft */
function structure(draft) {
  const { isLong } = draft.state;
  const names = columnNames(draft.dataset.columns);
  const choiceHelp = isLong ? "Marks the chosen row." : "Holds the chosen alternative.";
  const longFields = isLong && [
    choiceField(draft, { name: "case", label: "Case id" }, names),
    choiceField(draft, { name: "alternative", label: "Alternative" }, names, () => ({ alternatives: undefined })),
  ];
  const available = choiceField(draft, { name: "available", label: "Availability" }, [
    ["", isLong ? "Every row present" : "Always offered"],
    ...(isLong ? names : wideAttributes(draft)),
  ]);
  return [
    layoutField(draft),
    div("fields", outcomeField(draft, "Choice", choiceHelp, names), longFields, orderFields(draft), available),
    !isLong && attributePatterns(draft),
  ];
}

/** @param {Draft} draft */
function layoutField(draft) {
  const cards = optionCards(
    "layout",
    [
      ["wide", "Wide", "One row per case, with columns such as price.bus and price.car."],
      ["long", "Long", "One row per case and alternative."],
    ],
    draft.state.isLong ? "long" : "wide",
    (layout) => {
      draft.state.isLong = layout === "long";
      const guess = draft.state.isLong ? draft.suggestion(draft.spec.model) : null;
      const cleared = { columns: undefined, alternatives: undefined, available: undefined };
      draft.update({ ...cleared, case: guess?.case, alternative: guess?.alternative });
    },
  );
  return fieldGroup({ name: "layout", label: "Layout" }, cards);
}

/** The base and the alternative that sets the scale are the first two labels of `alternatives`. @param {Draft} draft */
function orderFields(draft) {
  const labelColumn = draft.state.isLong ? draft.spec.alternative : draft.outcome;
  const order = draft.spec.alternatives;
  const labels = order ?? draft.dataset.columns.find(({ name }) => name === labelColumn)?.levels;
  if (!labels) return null;
  /** @param {...string} first */
  const lead = (...first) => draft.update({ alternatives: [...new Set([...first, ...labels])] });
  const base = select([["", "The most chosen"], ...labels], order?.[0] ?? "", (label) =>
    label ? lead(label) : draft.update({ alternatives: undefined }),
  );
  const second =
    order && draft.takes("covariance") && select(order.slice(1), order[1], (label) => lead(order[0], label));
  return [
    specField(draft, { name: "alternatives", label: "Base alternative" }, () => base),
    second && field({ name: "scale", label: "Scale set by", help: "Its differenced variance is 1." }, second),
  ];
}

/** @param {Draft} draft */
function variables(draft) {
  const spread = new Set(Object.values(draft.dataset.attributes).flat());
  const plain = asCandidates(draft.freeColumns().filter(({ name }) => draft.state.isLong || !spread.has(name)));
  const stems = wideAttributes(draft).filter((name) => name !== draft.spec.available);
  const attributes = draft.state.isLong ? plain : stems.map((name) => ({ name, numeric: true }));
  return [
    partPicker(draft, 0, {
      label: "Attributes with one coefficient",
      help: "They differ between alternatives, as price and travel time do.",
      candidates: attributes,
    }),
    partPicker(draft, 1, {
      label: "Case variables",
      help: "They describe who chooses, as income does. Each alternative but the base gets a coefficient.",
      intercept: "Alternative constants",
      candidates: plain,
    }),
    partPicker(draft, 2, { label: "Attributes with a coefficient per alternative", candidates: attributes }),
  ];
}

/** @param {Draft} draft */
function covariance(draft) {
  const kind = listedField(draft, { name: "covariance", label: "Error covariance" }, (chosen) => ({
    factors: chosen === "factor" ? 1 : undefined,
  }));
  return [kind, draft.spec.covariance === "factor" && typedField(draft, { name: "factors", label: "Factors" })];
}

const keys = ["case", "alternative", "columns", "alternatives", "available", "covariance", "factors"];

export const choiceSteps = { structure, variables, covariance, keys };
