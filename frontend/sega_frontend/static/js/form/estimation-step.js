/** The settings that both models share: weights, standard errors and the estimator. */

import { columnNames, isNumeric } from "../data/columns.js";
import { choiceField, numberField } from "./spec-fields.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {{label: string, help: string, models: ModelName[], options: [keyof Spec, string][]}} MethodEntry */

/** @type {Record<string, MethodEntry>} */
const METHODS = {
  sega: { label: "SEGA", help: "Maximum likelihood. Nothing to tune.", models: ["mnp", "tobit"], options: [] },
  "sega-paper": {
    label: "SEGA as published",
    help: "Gibbs draws and ADADELTA steps. Much slower.",
    models: ["mnp", "tobit"],
    options: [
      ["iterations", "Iterations"],
      ["burn_in", "Burn-in"],
      ["decay_after", "Decay steps after"],
      ["draws", "Draws for standard errors"],
    ],
  },
  sml: {
    label: "Simulated likelihood",
    help: "GHK. Biased when draws are few.",
    models: ["mnp"],
    options: [["draws", "Draws"]],
  },
  mss: {
    label: "Simulated scores",
    help: "Gibbs resampling with fixed random numbers.",
    models: ["mnp"],
    options: [
      ["draws", "Draws"],
      ["gibbs_steps", "Gibbs steps"],
    ],
  },
  exact: { label: "Exact likelihood", help: "For up to three alternatives.", models: ["mnp"], options: [] },
  quadrature: {
    label: "Quadrature",
    help: "Gauss–Hermite, for a few random effects.",
    models: ["tobit"],
    options: [["nodes", "Nodes per random effect"]],
  },
};

/** @param {Draft} draft */
export function inferenceFields(draft) {
  const { columns } = draft.dataset;
  const errors = choiceField(
    draft,
    { name: "se", label: "Standard errors" },
    [
      ["robust", "Robust (sandwich)"],
      ["hessian", "Hessian"],
    ],
    () => ({ cluster: undefined }),
  );
  const cluster = choiceField(draft, { name: "cluster", label: "Cluster by" }, [["", "None"], ...columnNames(columns)]);
  const weights = choiceField(draft, { name: "weights", label: "Sampling weights" }, [
    ["", "None"],
    ...columnNames(columns.filter(isNumeric)),
  ]);
  return [errors, draft.spec.se !== "hessian" && cluster, weights];
}

/** @param {Draft} draft */
export function methodFields(draft) {
  const { help, options } = METHODS[draft.spec.method ?? "sega"];
  /** @type {[string, string][]} */
  const choices = Object.entries(METHODS)
    .filter(([, { models }]) => models.includes(draft.model))
    .map(([name, { label }]) => [name, label]);
  const cleared = Object.fromEntries(options.map(([name]) => [name, undefined]));
  return [
    choiceField(draft, { name: "method", label: "Method", help }, choices, () => cleared),
    options.map(([name, label]) => numberField(draft, { name, label }, "Default")),
    numberField(
      draft,
      { name: "tolerance", label: "Tolerance", help: "Monte Carlo error allowed, in standard errors." },
      "0.05",
    ),
    numberField(draft, { name: "seed", label: "Seed", help: "The same seed gives the same digits." }, "0"),
  ];
}
