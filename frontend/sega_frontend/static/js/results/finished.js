/** A fit that has a result: its warnings first, then a tab for each thing that can be asked of it. */

import { curves, heterogeneity } from "../analyses/curves.js";
import { covariance, elasticities, marginalEffects, numericAttributes, willingnessToPay } from "../analyses/effects.js";
import { waldTests } from "../analyses/tests.js";
import { whatIf } from "../analyses/what-if.js";
import { numericNames } from "../analyses/workbench.js";
import { get } from "../api.js";
import { div } from "../ui/dom.js";
import { tabs } from "../ui/tabs.js";
import { downloads } from "./downloads.js";
import { estimates } from "./estimates.js";
import { reproduce } from "./reproduce.js";
import { warningList } from "./status.js";

/** @param {FittedModel} fit @param {AbortSignal} signal */
export async function finishedFit(fit, signal) {
  /** @type {Menu} */
  const menu = await get(`/fits/${fit.id}/variables`);
  /** @param {string} analysis */
  const offers = (analysis) => menu.analyses.includes(analysis);
  const hasVariables = menu.variables.length > 0;
  /** @type {[id: string, label: string, applies: boolean, build: (fit: FittedModel, menu: Menu, signal: AbortSignal) => Child][]} */
  const candidates = [
    ["estimates", "Estimates", true, estimates],
    ["covariance", "Covariance", fit.result.covariance_labels.length > 0, covariance],
    ["curves", "Curves", hasVariables, curves],
    ["elasticities", "Elasticities", offers("elasticities") && numericNames(menu.variables).length > 0, elasticities],
    ["effects", "Marginal effects", hasVariables, marginalEffects],
    ["heterogeneity", "Heterogeneity", offers("heterogeneity"), heterogeneity],
    [
      "willingness",
      "Willingness to pay",
      offers("willingness-to-pay") && numericAttributes(menu).length > 0,
      willingnessToPay,
    ],
    ["what-if", "What if", offers("shares"), whatIf],
    ["tests", "Tests", true, waldTests],
    ["downloads", "Downloads", true, downloads],
    ["reproduce", "Reproduce", true, reproduce],
  ];
  const entries = candidates
    .filter(([, , applies]) => applies)
    .map(([id, label, , build]) => ({ id, label, build: () => build(fit, menu, signal) }));
  return [div("stack tight", warningList(fit.result.warnings)), tabs("Results", entries)];
}
