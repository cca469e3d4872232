/** Notices, toasts, and the loading and empty states. */

import { div, fill, h } from "./dom.js";
import { icon } from "./icons.js";

const TONE_ICONS = /** @type {const} */ ({ good: "check", warn: "alert", bad: "alert", info: "info", plain: "info" });

/** @param {Tone} tone @param {string} title @param {Child} message @param {Child} [more] */
export function notice(tone, title, message, more) {
  const text = h("p", {}, title && [h("strong", {}, title), " "], message);
  return div(`notice ${tone}`, icon(TONE_ICONS[tone]), div("stack tight", text, more));
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** @param {unknown} error */
export function errorNotice(error) {
  return h("div", { role: "alert" }, notice("bad", "", messageOf(error)));
}

/** @param {Tone} tone @param {string} text */
export function badge(tone, text) {
  return h("span", { class: `badge ${tone}` }, text);
}

export function loading(text = "Loading…") {
  return h("p", { class: "loading", role: "status" }, text);
}

/** @param {string} title @param {string} advice @param {Child} [action] */
export function emptyState(title, advice, action) {
  return div("empty", h("h2", {}, title), h("p", {}, advice), action);
}

/** @param {string} text */
export function toast(text) {
  const element = h("p", {}, text);
  document.getElementById("toasts")?.append(element);
  setTimeout(() => element.remove(), 2500 + 40 * text.length);
}

/**
 * A place for content that takes time. The old content goes at once, and of overlapping requests only the last is shown.
 * @param {(error: unknown) => Child} showError
 */
export function outlet(showError = errorNotice) {
  const element = div("stack outlet");
  let latest = new AbortController();
  /** @param {(superseded: AbortSignal) => Promise<Child>} produce */
  async function show(produce, waitingText = "Computing…") {
    latest.abort();
    const turn = (latest = new AbortController());
    element.ariaBusy = "true";
    element.style.minHeight = `${element.offsetHeight}px`; // so that the page does not jump meanwhile
    fill(element, loading(waitingText));
    const present = await produce(turn.signal).then(
      (content) => () => content,
      (error) => () => error?.name !== "AbortError" && showError(error),
    );
    if (turn !== latest) return;
    element.ariaBusy = null;
    element.style.minHeight = "";
    fill(element, present());
  }
  return { element, show };
}

/** Content that is loaded once. @param {(superseded: AbortSignal) => Promise<Child>} produce */
export function deferred(produce, waitingText = "Computing…") {
  const place = outlet();
  place.show(produce, waitingText);
  return place.element;
}
