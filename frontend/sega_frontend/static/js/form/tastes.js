/** The controls that make a choice model mixed: whose tastes vary, which ones, and how. */

import { columnNames } from "../data/columns.js";
import { div } from "../ui/dom.js";
import { checkbox, fieldGroup, select } from "../ui/fields.js";
import { canonical, splitTerms } from "./formula.js";
import { choiceField, fold, listedField } from "./spec-fields.js";

/** @typedef {import("./draft.js").Draft} Draft */

export const TASTE_KEYS = ["group", "random", "distributions", "random_covariance", "wtp"];

/** @type {[string, string][]} */
const DISTRIBUTIONS = [
  ["normal", "normal"],
  ["lognormal", "lognormal, positive"],
  ["-lognormal", "lognormal, negative"],
];

/** @param {Draft} draft */
export function tasteFields(draft) {
  const { spec, family } = draft;
  const random = splitTerms(spec.random ?? "");
  const stated = [...(draft.terms(1).includes("0") ? [] : ["1"]), ...draft.parts.flat().filter((term) => term !== "0")];
  const offered = new Map([...stated, ...random].map((term) => [canonical(term), term]));

  /** @param {string} term */
  function chip(term) {
    const [label, isRandom] = [term === "1" ? "Alternative constants" : term, random.includes(term)];
    const toggle = () =>
      draft.update(varying(spec, isRandom ? random.filter((other) => other !== term) : [...random, term]));
    const law = select(DISTRIBUTIONS, spec.distributions?.[term] ?? "normal", (chosen) =>
      draft.update(varying({ ...spec, distributions: { ...spec.distributions, [term]: chosen } }, random)),
    );
    law.ariaLabel = `Distribution of ${label}`;
    law.title = family.options.distributions.help;
    law.dataset.key = `random:${term}:law`;
    return div("chip", checkbox(label, `random:${term}`, isRandom, toggle), isRandom && term !== "1" && law);
  }

  const ids = columnNames(draft.dataset.columns).filter((name) => ![draft.outcome, spec.alternative].includes(name));
  return fold(
    draft,
    "Let tastes vary between people",
    TASTE_KEYS,
    fieldGroup(
      { name: "random", label: "Tastes that vary", help: family.options.random.help },
      div("chips", [...offered.values()].map(chip)),
    ),
    div(
      "fields",
      choiceField(draft, { name: "group", label: "Person id" }, [
        ["", spec.random ? "None: one choice each" : "None"],
        ...ids,
      ]),
      spec.random && listedField(draft, { name: "random_covariance", label: "Tastes’ covariance" }),
      choiceField(draft, { name: "wtp", label: "Willingness-to-pay space" }, [
        ["", "No: in utility"],
        ...draft.terms(0).map((term) => /** @type {[string, string]} */ ([term, `In units of ${term}`])),
      ]),
    ),
  );
}

/** The keys that follow from `terms` being the random ones. @param {Spec} spec @param {string[]} terms */
function varying(spec, terms) {
  const laws = Object.entries(spec.distributions ?? {}).filter(
    ([term, law]) => terms.includes(term) && law !== "normal",
  );
  return {
    random: terms.join(" + ") || undefined,
    distributions: laws.length > 0 ? Object.fromEntries(laws) : undefined,
    random_covariance: terms.length > 0 ? spec.random_covariance : undefined,
  };
}

/**
 * Keeps the tastes in step with the formula: a term that leaves it stops varying, and one that changes form carries on.
 * @param {Spec} spec @param {string[]} before @param {string[]} after One part's terms.
 */
export function tastesAfter(spec, before, after) {
  /** @param {string} term */
  function successor(term) {
    if (term === "1") return after.includes("0") ? undefined : term;
    const index = before.map(canonical).indexOf(canonical(term));
    if (index < 0 || after.includes(before[index])) return term;
    return after.length === before.length ? after[index] : undefined;
  }
  const laws = Object.entries(spec.distributions ?? {}).map(([term, law]) => [successor(term), law]);
  const terms = splitTerms(spec.random ?? "").flatMap((term) => successor(term) ?? []);
  return {
    ...varying({ ...spec, distributions: Object.fromEntries(laws) }, terms),
    wtp: spec.wtp && successor(spec.wtp),
  };
}
