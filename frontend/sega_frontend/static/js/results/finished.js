/** A fit that has a result: its warnings first, then a tab for each thing that can be asked of it. */

import { curves, heterogeneity } from "../analyses/curves.js";
import {
  covariance,
  elasticities,
  marginalEffects,
  numericAttributes,
  tastes,
  willingnessToPay,
} from "../analyses/effects.js";
import { genericAnalysis } from "../analyses/generic.js";
import { waldTests } from "../analyses/tests.js";
import { whatIf } from "../analyses/what-if.js";
import { numericNames } from "../analyses/workbench.js";
import { get } from "../api.js";
import { analyses } from "../catalogue.js";
import { navigate } from "../router.js";
import { div } from "../ui/dom.js";
import { sentenceCase } from "../ui/format.js";
import { tabs } from "../ui/tabs.js";
import { downloads } from "./downloads.js";
import { estimates } from "./estimates.js";
import { queueFit } from "./fit-list.js";
import { reproduce } from "./reproduce.js";
import { warningList } from "./status.js";

/** @typedef {(fit: FittedModel, menu: Menu, signal: AbortSignal) => Child} Build */

/** @param {Menu} menu */
const hasVariables = (menu) => menu.variables.length > 0;

/** @type {Record<string, [id: string, label: string, build: Build, applies?: (menu: Menu) => boolean]>} By analysis. */
const OWN_TABS = {
  covariance: ["covariance", "Covariance", covariance],
  curves: ["curves", "Curves", curves, hasVariables],
  elasticities: ["elasticities", "Elasticities", elasticities, (menu) => numericNames(menu.variables).length > 0],
  "marginal-effects": ["effects", "Marginal effects", marginalEffects, hasVariables],
  heterogeneity: ["heterogeneity", "Heterogeneity", heterogeneity],
  tastes: ["tastes", "Tastes", tastes],
  "willingness-to-pay": ["willingness", "Willingness to pay", willingnessToPay, hasAttributes],
  shares: ["what-if", "What if", whatIf],
  tests: ["tests", "Tests", waldTests],
};

const WITHIN_OTHER_TABS = ["functions", "fit-measures"];

/** @param {Menu} menu */
function hasAttributes(menu) {
  return numericAttributes(menu).length > 0;
}

/** @param {FittedModel} fit @param {AbortSignal} signal */
export async function finishedFit(fit, signal) {
  /** @type {Menu} */
  const menu = await get(`/fits/${fit.id}/variables`);
  const own = Object.keys(OWN_TABS).filter((name) => menu.analyses.includes(name));
  const others = menu.analyses.filter(
    (name) => ![...own, ...WITHIN_OTHER_TABS].includes(name) && !analyses[name].download,
  );
  /** @param {string} name @returns {(typeof OWN_TABS)[string]} */
  const genericTab = (name) => [name, sentenceCase(name), () => genericAnalysis(analyses[name], fit, menu)];
  /** @type {(typeof OWN_TABS)[string][]} */
  const offered = [
    ["estimates", "Estimates", estimates],
    ...own.map((name) => OWN_TABS[name]),
    ...others.map(genericTab),
    ["downloads", "Downloads", downloads],
    ["reproduce", "Reproduce", reproduce],
  ];
  const entries = offered
    .filter(([, , , applies]) => applies?.(menu) ?? true)
    .map(([id, label, build]) => ({ id, label, build: () => build(fit, menu, signal) }));
  /** @param {Partial<Spec>} changes */
  const refit = async (changes) =>
    navigate(`/fits/${(await queueFit(fit.dataset_id, { ...fit.spec, ...changes })).id}`);
  return [div("stack tight", warningList(fit.result.warnings, refit)), tabs("Results", entries)];
}
