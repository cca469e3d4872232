/** The models and analyses that the server offers. The page knows none of the models by name. */

import { get } from "./api.js";

/** @type {Record<string, Family>} In the server's order. */
export const families = {};
/** @type {Record<string, Analysis>} */
export const analyses = {};
/** @type {Record<"warnings" | "read_options", Record<string, string>>} */
export const help = { warnings: {}, read_options: {} };

/** Fetched once. A failure is reported by the view that waits for it, and the next view tries again. */
export async function loadCatalogue() {
  if (Object.keys(families).length > 0) return;
  const [models, asked, lines] = await Promise.all([get("/models"), get("/analyses"), get("/help")]);
  Object.assign(help, lines);
  for (const family of models.items) families[family.name] = family;
  for (const analysis of asked.items) analyses[analysis.name] = analysis;
}

/** Whether it explains a choice among alternatives, and not an outcome in each row. @param {{model: string}} fit */
export function isChoice({ model }) {
  return families[model].form === "choice";
}

/** What `n_units` counts. @param {Spec} spec */
export function unitName(spec) {
  if (spec.group) return "group";
  return isChoice(spec) ? "case" : "row";
}
