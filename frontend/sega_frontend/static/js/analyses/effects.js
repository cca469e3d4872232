/** The analyses that answer with a table: covariance, elasticities, marginal effects and willingness to pay. */

import { analyses } from "../catalogue.js";
import { deferred, notice } from "../ui/feedback.js";
import { card } from "../ui/layout.js";
import { profileEditor } from "./profile.js";
import {
  analyse,
  firstToMove,
  levelField,
  namedLikePrice,
  numericNames,
  quantityField,
  workbench,
} from "./workbench.js";

/** @type {[string, string][]} */
const AVERAGES = [
  ["means", "At the means"],
  ["sample", "Averaged over the sample"],
];

/** @param {Record<string, any>} asked */
const usesData = ({ over }) => over !== "means";

/** @param {FittedModel} fit */
export function covariance(fit) {
  const answer = deferred((signal) => analyse(fit, "covariance", {}, signal));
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
    initial: { quantity: "elasticity", variable: firstToMove(names), over: "means" },
    controls: (bench) => [
      quantityField(bench, menu, ["elasticity", "semi_elasticity", "marginal_effect"]),
      bench.choice("variable", "With respect to", names),
      bench.choice("over", "Evaluated", [...AVERAGES, ["market", "For the market shares"]]),
      levelField(bench),
      !usesData(bench.asked) && profile.fields(),
    ],
    body: (asked) => ({ ...asked, at: usesData(asked) ? undefined : profile.at() }),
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
  const stated = names.find((name) => name === fit.spec.wtp);
  const guess = stated ? undefined : namedLikePrice(names);
  return workbench(fit, {
    name: "willingness-to-pay",
    title: "Willingness to pay",
    initial: { price: stated ?? guess },
    controls: (bench) => [
      bench.choice("price", "The price is", names),
      guess &&
        bench.asked.price === guess &&
        notice("plain", "", `${guess} was guessed from its name. Check that it is the price.`),
      levelField(bench),
      profile.fields(),
    ],
    body: (asked) => ({ ...asked, at: profile.at() }),
    waits: ({ price }) => !price && "Say which attribute is the price.",
  });
}

/** @param {FittedModel} fit @param {Menu} menu */
export function tastes(fit, menu) {
  const profile = profileEditor(menu);
  /** @type {[string, string][]} */
  const prices = numericAttributes(menu).map((name) => [name, `Willingness to pay, in ${name}`]);
  return workbench(fit, {
    name: "tastes",
    title: "Tastes",
    initial: {},
    controls: (bench) => [
      bench.choice("price", "Show", [["", "The random coefficients"], ...prices]),
      levelField(bench),
      bench.asked.price && profile.fields(),
    ],
    body: (asked) => ({ ...asked, at: asked.price && profile.at() }),
  });
}
