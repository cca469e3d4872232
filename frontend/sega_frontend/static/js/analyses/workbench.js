/** The frame that every analysis shares: its controls on one side, and its answer on the other. */

import { post } from "../api.js";
import { analyses } from "../catalogue.js";
import { answerView } from "../results/answer.js";
import { submitButton } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { errorNotice, outlet } from "../ui/feedback.js";
import { clearFieldErrors, showFieldError } from "../ui/field-errors.js";
import { field, form, select } from "../ui/fields.js";
import { card } from "../ui/layout.js";

const MAX_ROWS_UNASKED = 100_000; // beyond this, averages over the data wait for the button

/**
 * What an analysis's controls are given.
 * @typedef {object} Bench
 * @property {Record<string, any>} asked The request, edited in place.
 * @property {() => void} refresh Draws the controls again, and computes if that is quick.
 * @property {() => void} compute
 * @property {(name: string, label: string, choices: import("../ui/fields.js").Choice[], help?: string) => HTMLElement} choice
 */

/**
 * @param {FittedModel} fit
 * @param {object} analysis
 * @param {string} analysis.name Its route.
 * @param {string} analysis.title
 * @param {string} [analysis.about] Default: the server's summary.
 * @param {Record<string, any>} analysis.initial
 * @param {(bench: Bench) => Child} analysis.controls
 * @param {(asked: Record<string, any>) => object} [analysis.body] The request to send, if it is not `asked` itself.
 * @param {(asked: Record<string, any>) => boolean} [analysis.usesData]
 * @param {string} [analysis.waitsWith] Shown until the first request, which is then never made unasked.
 * @param {string} [analysis.action]
 */
export function workbench(
  fit,
  { name, title, about = analyses[name].summary, initial, controls, body, usesData, waitsWith, action = "Compute" },
) {
  const asked = { ...initial };
  const fields = div("stack controls");
  const panel = form("stack controls", compute, fields, submitButton(action));
  const output = outlet((error) =>
    showFieldError(panel, error) ? prompt("Change the field marked in red.") : errorNotice(error),
  );

  function compute() {
    clearFieldErrors(panel);
    output.show(async () => analyse(fit, name, body?.(asked) ?? asked));
  }

  function refresh() {
    fill(fields, controls({ asked, refresh, compute, choice }));
    if (waitsWith) output.show(async () => prompt(waitsWith));
    else if (usesData?.(asked) && fit.result.n_rows > MAX_ROWS_UNASKED) {
      output.show(async () => prompt(`Press ${action}. This goes through all the data, which takes a while.`));
    } else compute();
  }

  /** @type {Bench["choice"]} */
  function choice(key, label, choices, help) {
    const control = select(choices, String(asked[key] ?? ""), (value) => {
      asked[key] = value || undefined;
      refresh();
    });
    return field({ name: key, label, help }, control);
  }

  refresh();
  return card({ title, about }, div("workbench", panel, output.element));
}

/** @param {FittedModel} fit @param {string} name @param {object} request */
export async function analyse(fit, name, request) {
  return answerView(await post(`/fits/${fit.id}/${name}?figure=true`, request), fit.result.warnings);
}

/** @param {string} text */
function prompt(text) {
  return div("empty", h("p", {}, text));
}

/** @param {Bench} bench */
export function levelField({ choice }) {
  return choice("level", "Confidence level", [
    ["0.9", "90%"],
    ["", "95%"],
    ["0.99", "99%"],
  ]);
}

/** @param {Bench} bench @param {Menu} menu @param {string[]} quantities Those that the fit lacks are left out. */
export function quantityField({ choice }, menu, quantities) {
  return choice(
    "quantity",
    "Quantity",
    Object.entries(menu.quantity_labels).filter(([quantity]) => quantities.includes(quantity)),
  );
}

/** @param {Variable[]} variables */
export function numericNames(variables) {
  return variables.filter(({ kind }) => kind === "number").map(({ name }) => name);
}

/** The variable that a reader most likely wants to move: a price, if there is one. @param {string[]} names */
export function likelyPrice(names) {
  return names.find((name) => /price|cost|fare/i.test(name)) ?? names[0];
}
