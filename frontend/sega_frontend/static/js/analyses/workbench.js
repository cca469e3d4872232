/** The frame that every analysis shares: its controls on one side, and an answer that matches them on the other. */

import { post } from "../api.js";
import { analyses } from "../catalogue.js";
import { answerView } from "../results/answer.js";
import { remember } from "../results/report.js";
import { whileHere } from "../router.js";
import { submitButton } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { errorNotice, outlet } from "../ui/feedback.js";
import { clearFieldErrors, showFieldError } from "../ui/field-errors.js";
import { field, form, select } from "../ui/fields.js";
import { card } from "../ui/layout.js";

export const MAX_ROWS_UNASKED = 100_000; // beyond this, averages over the data wait for the button

/**
 * What an analysis's controls are given.
 * @typedef {object} Bench
 * @property {Record<string, any>} asked The request, edited in place.
 * @property {() => void} refresh Draws the controls again, and computes if that is quick.
 * @property {() => void} compute
 * @property {(name: string, label: string, choices: import("../ui/fields.js").Choice[], help?: string) => HTMLElement} choice
 */

/**
 * @typedef {object} Setup
 * @property {string} title
 * @property {string} [about]
 * @property {Record<string, any>} initial
 * @property {(bench: Bench) => Child} controls
 * @property {(asked: Record<string, any>) => string | false} [waits] Why no request is to be made unasked.
 * @property {string} [action]
 */

/**
 * @param {Setup} setup
 * @param {(asked: Record<string, any>, signal: AbortSignal, isDeliberate: boolean) => Promise<Child>} answer
 * @param {Record<string, Option>} options The source of each control's help.
 */
export function bench({ title, about, initial, controls, waits, action = "Compute" }, answer, options = {}) {
  const asked = { ...initial };
  const fields = div("stack controls");
  const panel = form("stack controls", compute, fields, submitButton(action));
  const output = outlet((error) =>
    showFieldError(panel, error) ? prompt("Change the field marked in red.") : errorNotice(error),
  );

  function compute(isDeliberate = true) {
    clearFieldErrors(panel);
    output.show(async (signal) => answer(asked, signal, isDeliberate));
  }

  function refresh() {
    fill(fields, controls({ asked, refresh, compute, choice }));
    const reason = waits?.(asked);
    if (reason) output.show(async () => prompt(reason));
    else compute(false);
  }

  /** @type {Bench["choice"]} */
  function choice(key, label, choices, help = options[key]?.help) {
    const control = select(choices, String(asked[key] ?? ""), (value) => {
      asked[key] = value || undefined;
      refresh();
    });
    return field({ name: key, label, help }, control);
  }

  // Any edit takes the old answer away, and with it its buttons and any reply still on its way.
  panel.addEventListener("input", () => output.show(async () => prompt(`Press ${action} when you are ready.`)));
  refresh();
  return card({ title, about }, div("workbench", panel, output.element));
}

/**
 * A bench for one of a fit's analyses. `body` gives the request, if that is not `asked` itself.
 * @param {FittedModel} fit
 * @param {Setup & {name: string, body?: (asked: Record<string, any>) => object}} analysis
 */
export function workbench(fit, { name, body, waits, ...setup }) {
  const { summary, data, options } = analyses[name];
  /** @param {Record<string, any>} asked */
  const isSlow = ({ over }) => data !== "never" && over !== "means" && fit.result.n_rows > MAX_ROWS_UNASKED;
  const slowly = "Press Compute. This goes through all the data, which takes a while.";
  return bench(
    { about: summary, ...setup, waits: (asked) => waits?.(asked) || (isSlow(asked) && slowly) },
    (asked, signal, isDeliberate) => analyse(fit, name, body?.(asked) ?? { ...asked }, signal, isDeliberate),
    options,
  );
}

/** @param {FittedModel} fit @param {string} name @param {object} request @param {AbortSignal} signal */
export async function analyse(fit, name, request, signal, isDeliberate = false) {
  /** @type {Answer} */
  const answer = await post(`/fits/${fit.id}/${name}?figure=true`, request, whileHere(signal));
  remember(fit.id, { name, request, title: answer.title, isDeliberate });
  return answerView(answer, fit.result.warnings);
}

/** @param {string} text */
function prompt(text) {
  return div("empty", h("p", {}, text));
}

/** @param {Bench} bench */
export function levelField({ choice }) {
  return choice(
    "level",
    "Confidence level",
    [
      ["0.9", "90%"],
      ["", "95%"],
      ["0.99", "99%"],
    ],
    "",
  );
}

/** @param {Bench} bench @param {Menu} menu @param {string[]} quantities Those that the fit lacks are left out. */
export function quantityField({ choice }, menu, quantities) {
  return choice(
    "quantity",
    "Quantity",
    Object.entries(menu.quantity_labels).filter(([quantity]) => quantities.includes(quantity)),
    "",
  );
}

/** @param {Variable[]} variables */
export function numericNames(variables) {
  return variables.filter(({ kind }) => kind === "number").map(({ name }) => name);
}

/** @param {string[]} names */
export function namedLikePrice(names) {
  return names.find((name) => /price|cost|fare/i.test(name));
}

/** The variable that a reader most likely wants to move. @param {string[]} names */
export function firstToMove(names) {
  return namedLikePrice(names) ?? names[0];
}
