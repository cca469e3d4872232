/** The analyses that answer with a table: covariance, elasticities, marginal effects and willingness to pay. */

import { analyses } from "../catalogue.js";
import { deferred } from "../ui/feedback.js";
import { card } from "../ui/layout.js";
import { profileEditor } from "./profile.js";
import { analyse, levelField, likelyPrice, numericNames, quantityField, workbench } from "./workbench.js";

/** @type {[string, string][]} */
const AVERAGES = [
  ["means", "At the means"],
  ["sample", "Averaged over the sample"],
];

/** @param {Record<string, any>} asked */
const usesData = ({ over }) => over !== "means";

/** @param {FittedModel} fit */
export function covariance(fit) {
  const answer = deferred(() => analyse(fit, "covariance", {}));
  return card({ title: "Covariance", about: analyses.covariance.summary }, answer);
}

/** @param {FittedModel} fit @param {Menu} menu */
export function elasticities(fit, menu) {
  const profile = profileEditor(menu);
  const names = numericNames(menu.variables);
  return workbench(fit, {
    name: "elasticities",
    title: "Elasticities",
    about: "Own and cross effects of one variable on every alternative’s probability.",
    initial: { quantity: "elasticity", variable: likelyPrice(names), over: "means" },
    controls: (bench) => [
      quantityField(bench, menu, ["elasticity", "semi_elasticity", "marginal_effect"]),
      bench.choice("variable", "With respect to", names),
      bench.choice("over", "Evaluated", [...AVERAGES, ["market", "For the market shares"]]),
      levelField(bench),
      !usesData(bench.asked) && profile.fields(),
    ],
    body: (asked) => ({ ...asked, at: usesData(asked) ? undefined : profile.at() }),
    usesData,
  });
}

/** @param {FittedModel} fit @param {Menu} menu */
export function marginalEffects(fit, menu) {
  const profile = profileEditor(menu);
  const names = menu.variables.map(({ name }) => name);
  return workbench(fit, {
    name: "marginal-effects",
    title: "Marginal effects",
    about: "Derivatives for numbers, and discrete changes for dummies and categories.",
    initial: { over: "sample" },
    controls: (bench) => [
      bench.choice("variables", "Variable", [["", "Every variable"], ...names]),
      bench.choice("over", "Evaluated", AVERAGES),
      levelField(bench),
      !usesData(bench.asked) && profile.fields(),
    ],
    body: (asked) => ({
      ...asked,
      variables: asked.variables && [asked.variables],
      at: usesData(asked) ? undefined : profile.at(),
    }),
    usesData,
  });
}

/** @param {Menu} menu */
export function numericAttributes(menu) {
  return numericNames(menu.variables.filter(({ scope }) => scope === "attribute"));
}

/** @param {FittedModel} fit @param {Menu} menu */
export function willingnessToPay(fit, menu) {
  const profile = profileEditor(menu);
  const names = numericAttributes(menu);
  return workbench(fit, {
    name: "willingness-to-pay",
    title: "Willingness to pay",
    about: "What each attribute is worth, in the units of the price.",
    initial: { price: likelyPrice(names) },
    controls: (bench) => [bench.choice("price", "The price is", names), levelField(bench), profile.fields()],
    body: (asked) => ({ ...asked, at: profile.at() }),
  });
}
