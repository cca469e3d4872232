/** Curves with bands: over one variable, and over one group-specific coefficient. */

import { ApiError } from "../api.js";
import { div } from "../ui/dom.js";
import { field, fieldGroup, input, numberOrText } from "../ui/fields.js";
import { profileEditor } from "./profile.js";
import { levelField, firstToMove, numericNames, quantityField, workbench } from "./workbench.js";

const GRID_POINTS = 50;

/** @param {FittedModel} fit @param {Menu} menu */
export function curves(fit, menu) {
  const profile = profileEditor(menu);
  const names = menu.variables.map(({ name }) => name);
  const levels = fit.result.summary.levels?.map(({ label }) => label) ?? [];
  /** @type {Map<string, {from?: string | number, to?: string | number}>} */
  const ranges = new Map(names.map((name) => [name, {}]));
  /** @param {string} name */
  const variableOf = (name) => menu.variables[names.indexOf(name)];

  /** @param {import("./workbench.js").Bench} bench */
  function controls(bench) {
    const { asked, choice } = bench;
    const { kind, scope } = variableOf(asked.variable);
    const quantities = menu.quantities.filter((quantity) => kind === "number" || !/elasticity|effect/.test(quantity));
    if (!quantities.includes(asked.quantity)) asked.quantity = quantities[0];
    if (scope !== "attribute") asked.alternative = undefined;
    else if (!asked.of) asked.alternative ??= menu.alternatives[0];
    return [
      quantityField(bench, menu, quantities),
      menu.alternatives.length > 0 &&
        choice("of", "Of choosing", [...menu.alternatives, ["", "All, in one figure"]], ""),
      levels.length > 2 && choice("of", "Of the level", [["", "All, in one figure"], ...levels], ""),
      choice("variable", "As this variable moves", names),
      scope === "attribute" &&
        choice(
          "alternative",
          "For",
          asked.of ? [["", "The same alternative"], ...menu.alternatives] : menu.alternatives,
          "Whose attribute moves.",
        ),
      kind === "number" && rangeFields(ranges.get(asked.variable) ?? {}),
      levelField(bench),
      profile.fields(asked.variable),
    ];
  }

  return workbench(fit, {
    name: "curves",
    title: "Curves",
    about: "How a probability or an effect changes as one variable moves, with a Krinsky–Robb band.",
    initial: {
      quantity: menu.quantities[0],
      variable: firstToMove(numericNames(menu.variables)) ?? names[0],
      of: menu.alternatives[0],
    },
    controls,
    body: (asked) => ({
      ...asked,
      all_alternatives: (!asked.of && menu.alternatives.length > 0) || undefined,
      grid: grid(ranges.get(asked.variable) ?? {}),
      at: profile.at(asked.variable),
    }),
  });
}

/** @param {{from?: string | number, to?: string | number}} range Edited in place. */
function rangeFields(range) {
  const ends = /** @type {const} */ ([
    ["from", "From", "Automatic"],
    ["to", "To", "Automatic"],
  ]).map(([end, label, placeholder]) =>
    field(
      { name: end, label },
      input(range[end], (text) => (range[end] = numberOrText(text)), { placeholder }),
    ),
  );
  const group = fieldGroup({ name: "grid", label: "Range" }, div("fields narrow", ends));
  group.querySelector("legend")?.classList.add("visually-hidden");
  return group;
}

/** @param {{from?: string | number, to?: string | number}} range */
function grid({ from, to }) {
  if (from === undefined && to === undefined) return undefined;
  if (typeof from !== "number" || typeof to !== "number" || from >= to) {
    const message = "Give two numbers, the lower one first, or leave both empty.";
    throw new ApiError(422, { code: "bad_request", message, field: "grid" });
  }
  return Array.from({ length: GRID_POINTS }, (_, index) => from + ((to - from) * index) / (GRID_POINTS - 1));
}

/** @param {FittedModel} fit @param {Menu} menu */
export function heterogeneity(fit, menu) {
  const profile = profileEditor(menu);
  const numeric = numericNames(menu.variables);
  const effect = menu.random_terms.at(-1);
  return workbench(fit, {
    name: "heterogeneity",
    title: "Heterogeneity",
    about: "How groups differ: one group-specific coefficient moves, and the others stand at their conditional means.",
    initial: { quantity: menu.quantities[0], effect, variable: numeric.find((name) => name === effect) ?? numeric[0] },
    controls: (bench) => [
      quantityField(bench, menu, ["probability", "mean", ...(numeric.length > 0 ? ["marginal_effect"] : [])]),
      bench.asked.quantity === "marginal_effect" && bench.choice("variable", "Effect of", numeric),
      bench.choice("effect", "Against the coefficient on", menu.random_terms),
      levelField(bench),
      profile.fields(),
    ],
    body: (asked) => ({
      ...asked,
      variable: asked.quantity === "marginal_effect" ? asked.variable : undefined,
      at: profile.at(),
    }),
  });
}
