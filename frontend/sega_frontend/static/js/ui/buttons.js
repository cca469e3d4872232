/** Buttons. One whose action takes time shows a spinner, ignores further presses and reports a failure. */

import { h } from "./dom.js";
import { messageOf, toast } from "./feedback.js";
import { icon } from "./icons.js";

/** @typedef {import("./icons.js").IconName} IconName */

/**
 * @param {string} label
 * @param {() => unknown} action
 * @param {{style?: string, icon?: IconName, name?: string}} options `name` is read out in place of the label.
 */
export function button(label, action, options = {}) {
  const attributes = { class: `button ${options.style ?? ""}`, type: "button", "aria-label": options.name };
  const element = h("button", { ...attributes, "data-key": label }, options.icon && icon(options.icon), label);
  element.addEventListener("click", () => whileBusy(element, action));
  return element;
}

/** @param {IconName} name @param {string} label @param {() => unknown} action */
export function iconButton(name, label, action) {
  const element = h("button", { class: "icon-button", type: "button", title: label, "aria-label": label }, icon(name));
  element.dataset.key = label;
  element.addEventListener("click", () => whileBusy(element, action));
  return element;
}

/** @param {string} label */
export function submitButton(label, style = "primary") {
  return h("button", { class: `button ${style}`, type: "submit", "data-key": "submit" }, label);
}

/** @param {string} label @param {string} href @param {{style?: string, icon?: IconName}} options */
export function linkButton(label, href, options = {}) {
  return h("a", { class: `button ${options.style ?? ""}`, href }, options.icon && icon(options.icon), label);
}

/** @param {HTMLElement} element @param {() => unknown} action */
export async function whileBusy(element, action) {
  if (element.ariaBusy) return;
  element.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    toast(messageOf(error));
  } finally {
    element.ariaBusy = null;
  }
}
