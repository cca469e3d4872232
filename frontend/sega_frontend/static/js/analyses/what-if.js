/** Market shares after changing the data or removing alternatives. */

import { ApiError } from "../api.js";
import { button } from "../ui/buttons.js";
import { div } from "../ui/dom.js";
import { checkbox, field, fieldGroup, input, numberOrText, select } from "../ui/fields.js";
import { numericAttributes } from "./effects.js";
import { levelField, firstToMove, numericNames, workbench } from "./workbench.js";

/** @typedef {{variable: string, alternative: string, operation: string, amount: string}} Change */

const MAX_WITHDRAWALS_OFFERED = 100;

/** @type {[string, string][]} */
const OPERATIONS = [
  ["percent", "By percent"],
  ["add", "By amount"],
  ["set", "Set to"],
];

/** @param {FittedModel} fit @param {Menu} menu */
export function whatIf(fit, menu) {
  const names = menu.variables.map(({ name }) => name);
  /** @param {string} variable @returns {Change} */
  function newChange(variable = firstToMove(numericNames(menu.variables)) ?? names[0]) {
    const { scope, kind, levels } = menu.variables[names.indexOf(variable)];
    const how =
      kind === "number" ? { operation: "percent", amount: "10" } : { operation: "set", amount: levels?.[0] ?? "" };
    return { variable, alternative: scope === "attribute" ? menu.alternatives[0] : "", ...how };
  }
  const prices = numericAttributes(menu);
  const changes = names.length > 0 ? [newChange()] : [];
  /** @type {Set<string>} */
  const removed = new Set();

  /** @param {Change} change @param {number} index @param {() => void} refresh */
  function changeFields(change, index, refresh) {
    const { scope, kind, levels } = menu.variables[names.indexOf(change.variable)];
    /** @param {keyof Change} key @param {string} label @param {import("../ui/fields.js").Choice[]} choices */
    function picker(key, label, choices) {
      const control = select(choices, change[key], (value) => {
        Object.assign(change, key === "variable" ? newChange(value) : { [key]: value });
        refresh();
      });
      return field({ name: `${key}-${index}`, label }, control);
    }
    function drop() {
      changes.splice(index, 1);
      refresh();
    }
    const amount = field(
      { name: `amount-${index}`, label: "Value" },
      input(change.amount, (text) => (change.amount = text)),
    );
    const fields = div(
      "fields narrow",
      picker("variable", "Variable", names),
      scope === "attribute" && picker("alternative", "For", [["", "All"], ...menu.alternatives]),
      kind === "number"
        ? [picker("operation", "Change", OPERATIONS), amount]
        : picker("amount", "Set to", levels ?? []),
    );
    return div(
      "change stack tight",
      fields,
      div("row end", button("Remove", drop, { style: "small", name: `Remove change ${index + 1}` })),
    );
  }

  /** @param {import("./workbench.js").Bench} bench */
  function controls(bench) {
    function add() {
      changes.push(newChange());
      bench.refresh();
    }
    const withdrawals = menu.alternatives.map((label) =>
      div(
        "chip",
        checkbox(label, `remove:${label}`, removed.has(label), (isRemoved) => {
          removed[isRemoved ? "add" : "delete"](label);
          bench.refresh();
        }),
      ),
    );
    return [
      names.length > 0 &&
        fieldGroup(
          { name: "changes", label: "Change the data" },
          changes.map((change, index) => changeFields(change, index, bench.refresh)),
          div("row", button("Add a change", add, { style: "small", icon: "plus" })),
        ),
      menu.alternatives.length <= MAX_WITHDRAWALS_OFFERED &&
        fieldGroup({ name: "remove", label: "Remove alternatives" }, div("chips", withdrawals)),
      prices.length > 0 && bench.choice("price", "Consumer surplus, in units of", [["", "Leave it out"], ...prices]),
      levelField(bench),
    ];
  }

  return workbench(fit, {
    name: "shares",
    title: "What if…",
    about: "Predicted market shares after a change to the data, or with an alternative withdrawn.",
    initial: { price: prices.find((name) => name === fit.spec.wtp) },
    controls,
    body: (asked) => ({ ...asked, changes: changes.map(asRequest), remove: [...removed] }),
  });
}

/** @param {Change} change @param {number} index */
function asRequest({ variable, alternative, operation, amount }, index) {
  const target = { variable, alternative: alternative || undefined };
  if (operation === "set") return { ...target, set: amount };
  const value = numberOrText(amount.replace("%", ""));
  if (typeof value !== "number") {
    throw new ApiError(422, { code: "bad_request", message: "Give a number.", field: `amount-${index}` });
  }
  return operation === "add" ? { ...target, add: value } : { ...target, multiply: 1 + value / 100 };
}
