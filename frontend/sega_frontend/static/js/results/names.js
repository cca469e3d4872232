/** What the page calls things. */

export const MODEL_NAMES = { mnp: "Multinomial probit", tobit: "Tobit" };

/** What `n_units` counts. @param {Spec} spec */
export function unitName({ model, group }) {
  if (model === "mnp") return "case";
  return group ? "group" : "row";
}
