/** The steps of the form that belong to models of a choice. */

import { columnNames } from "../data/columns.js";
import { div } from "../ui/dom.js";
import { checkbox, field, fieldGroup, optionCards, select } from "../ui/fields.js";
import { attributePatterns, wideAttributes } from "./attribute-patterns.js";
import {
  asCandidates,
  choiceField,
  filterField,
  fold,
  listedField,
  outcomeField,
  partPicker,
  specField,
  typedField,
} from "./spec-fields.js";
import { TASTE_KEYS, tasteFields } from "./tastes.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @param {Draft} draft */
function structure(draft) {
  const { isLong } = draft.state;
  const names = columnNames(draft.dataset.columns);
  const choiceHelp = isLong ? "Marks the chosen row." : "Holds the chosen alternative.";
  const longFields = isLong && [
    choiceField(draft, { name: "case", label: "Case id" }, names),
    choiceField(draft, { name: "alternative", label: "Alternative" }, names, () => ({
      alternatives: undefined,
      exclude_alternatives: undefined,
    })),
  ];
  const available = choiceField(draft, { name: "available", label: "Availability" }, [
    ["", isLong ? "Every row present" : "Always offered"],
    ...(isLong ? names : wideAttributes(draft)),
  ]);
  return [
    layoutField(draft),
    div(
      "fields",
      outcomeField(draft, "Choice", choiceHelp, (column) => draft.setOutcome(column)),
      longFields,
      orderFields(draft),
      available,
    ),
    !isLong && attributePatterns(draft),
    fold(draft, "Use part of the data", ["where", "exclude_alternatives"], filterField(draft), exclusionField(draft)),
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
      const cleared = {
        columns: undefined,
        alternatives: undefined,
        exclude_alternatives: undefined,
        available: undefined,
      };
      draft.update({ ...cleared, case: guess?.case, alternative: guess?.alternative });
    },
  );
  return fieldGroup({ name: "layout", label: "Layout" }, cards);
}

/** @param {Draft} draft */
function labelsInData({ state, spec, outcome, dataset }) {
  return dataset.columns.find(({ name }) => name === (state.isLong ? spec.alternative : outcome))?.levels;
}

/** @param {Draft} draft */
function exclusionField(draft) {
  const { spec, family } = draft;
  const labels = labelsInData(draft);
  if (!labels || !draft.takes("exclude_alternatives")) return null;
  /** @type {string[]} */
  const excluded = spec.exclude_alternatives ?? [];
  /** @param {string} label @param {boolean} isOut */
  function toggle(label, isOut) {
    const others = excluded.filter((other) => other !== label);
    const order = spec.alternatives?.filter((other) => other !== label);
    draft.update({
      exclude_alternatives: isOut ? [...others, label] : others.length > 0 ? others : undefined,
      alternatives: isOut || !order ? order : [...order, label],
    });
  }
  const chips = labels.map((label) =>
    div(
      "chip",
      checkbox(label, `exclude:${label}`, excluded.includes(label), (isOut) => toggle(label, isOut)),
    ),
  );
  const { help } = family.options.exclude_alternatives;
  return fieldGroup({ name: "exclude_alternatives", label: "Leave out", help }, div("chips", chips));
}

/** The base and the alternative that sets the scale are the first two labels of `alternatives`. @param {Draft} draft */
function orderFields(draft) {
  const order = draft.spec.alternatives;
  const labels = order ?? labelsInData(draft)?.filter((label) => !draft.spec.exclude_alternatives?.includes(label));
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
    partPicker(draft, 2, {
      label: "Attributes with a coefficient per alternative",
      help: "Use it where a minute by bus is not a minute by car.",
      candidates: attributes,
    }),
    draft.takes("random") && tasteFields(draft),
  ];
}

/** @param {Draft} draft */
function covariance(draft) {
  const kind = listedField(draft, { name: "covariance", label: "Error covariance" }, (chosen) => ({
    factors: chosen === "factor" ? 1 : undefined,
  }));
  return [kind, draft.spec.covariance === "factor" && typedField(draft, { name: "factors", label: "Factors" })];
}

const keys = [
  "case",
  "alternative",
  "columns",
  "alternatives",
  "available",
  "covariance",
  "factors",
  "where",
  "exclude_alternatives",
  ...TASTE_KEYS,
];

export const choiceSteps = { structure, variables, covariance, keys };
