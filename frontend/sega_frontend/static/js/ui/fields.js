/** Labelled controls. Each is named after its key in the API, so that an error can be shown beside it. */

import { div, h, hint, uniqueId } from "./dom.js";

/** @typedef {{name: string, label: string, help?: Child}} Labelling */
/** @typedef {string | [value: string, label: string]} Choice */

/** @param {Labelling} labelling @param {HTMLElement} control */
export function field({ name, label, help }, control) {
  const id = (control.id = uniqueId());
  control.dataset.key = name;
  control.setAttribute("aria-describedby", `${id}-error ${id}-help`);
  return h(
    "div",
    { class: "field", "data-field": name },
    h("label", { for: id }, label),
    control,
    h("p", { class: "field-error", id: `${id}-error`, role: "alert" }),
    h("p", { class: "hint", id: `${id}-help`, hidden: !help }, help),
  );
}

/** Several controls under one label. @param {Labelling} labelling @param {...Child} controls */
export function fieldGroup({ name, label, help }, ...controls) {
  const error = h("p", { class: "field-error", role: "alert" });
  return h(
    "fieldset",
    { class: "field", "data-field": name },
    h("legend", {}, label),
    help && hint(help),
    controls,
    error,
  );
}

/**
 * A value that is not among the choices is added to them, so that the control never hides it.
 * @param {Choice[]} choices
 * @param {string} value
 * @param {(value: string) => void} onChange
 */
export function select(choices, value, onChange) {
  const pairs = choices.map((choice) => (typeof choice === "string" ? [choice, choice] : choice));
  if (!pairs.some(([known]) => known === value)) pairs.unshift([value, value || "Choose…"]);
  const element = h(
    "select",
    {},
    pairs.map(([key, label]) => h("option", { value: key }, label)),
  );
  element.value = value;
  element.addEventListener("change", () => onChange(element.value));
  return element;
}

/**
 * @param {string | number | null | undefined} value
 * @param {(value: string) => void} onInput
 * @param {Record<string, unknown>} attributes
 */
export function input(value, onInput, attributes = {}) {
  const element = h("input", { type: "text", value, autocomplete: "off", spellcheck: "false", ...attributes });
  element.addEventListener("input", () => onInput(element.value));
  return element;
}

/** @param {string} value @param {(value: string) => void} onInput @param {Record<string, unknown>} attributes */
export function codeArea(value, onInput, attributes = {}) {
  const element = h(
    "textarea",
    { class: "mono", rows: 3, spellcheck: "false", autocapitalize: "off", ...attributes },
    value,
  );
  element.addEventListener("input", () => onInput(element.value));
  return element;
}

/**
 * Typed text as a number where it is one, and otherwise as it stands, for the server to explain.
 * @param {string} text
 */
export function numberOrText(text) {
  if (!text.trim()) return undefined;
  const value = Number(text.replace("−", "-"));
  return Number.isFinite(value) ? value : text.trim();
}

/** @param {Child} label @param {string} key @param {boolean} checked @param {(checked: boolean) => void} onChange */
export function checkbox(label, key, checked, onChange) {
  const box = h("input", { type: "checkbox", checked, "data-key": key });
  box.addEventListener("change", () => onChange(box.checked));
  return h("label", { class: "check" }, box, label);
}

/**
 * Radio buttons drawn as cards.
 * @template {string} Value
 * @param {string} name
 * @param {[value: Value, label: string, help: string][]} options
 * @param {Value} chosen
 * @param {(value: Value) => void} onChange
 */
export function optionCards(name, options, chosen, onChange) {
  const cards = options.map(([value, label, help]) => {
    const attributes = { type: "radio", name, checked: value === chosen, "data-key": `${name}:${value}` };
    const radio = h("input", { ...attributes, onchange: () => onChange(value) });
    return h("label", { class: "option" }, radio, h("strong", {}, label), h("span", { class: "hint" }, help));
  });
  return div("options", cards);
}

/** A form whose submission is handled here. @param {string} className @param {() => unknown} onSubmit @param {...Child} children */
export function form(className, onSubmit, ...children) {
  const element = h("form", { class: className, novalidate: true }, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    onSubmit();
  });
  return element;
}
