/** Shows the view that the address names, without reloading the page. */

import { ApiError } from "./api.js";
import { loadCatalogue } from "./catalogue.js";
import { linkButton } from "./ui/buttons.js";
import { div, fill } from "./ui/dom.js";
import { emptyState, loading, messageOf } from "./ui/feedback.js";
import { pageHeading } from "./ui/layout.js";

const SPINNER_DELAY_MS = 200;

/** @type {[RegExp, View][]} */
let routes = [];
let visit = new AbortController();
let shown = "";

/** @param {[RegExp, View][]} table A pattern's first group is the view's `id`. */
export function startRouter(table) {
  routes = table;
  addEventListener("popstate", () => shown !== address() && render());
  document.addEventListener("click", followLink);
  render();
}

/** @param {string} url */
export async function navigate(url) {
  history.pushState(null, "", url);
  await render();
  scrollTo(0, 0);
  main().focus({ preventScroll: true });
}

/** `signal`, and aborted too when the user leaves the current view. @param {AbortSignal} signal */
export function whileHere(signal) {
  return AbortSignal.any([signal, visit.signal]);
}

/** Builds the current view again from the server's state. */
export async function render() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  shown = address();
  markSection();
  const spinner = setTimeout(() => signal.aborted || fill(main(), loading()), SPINNER_DELAY_MS);
  const content = await build(signal).catch(failure);
  clearTimeout(spinner);
  if (!signal.aborted) fill(main(), content);
}

/** @param {AbortSignal} signal */
async function build(signal) {
  await loadCatalogue();
  for (const [pattern, view] of routes) {
    const match = pattern.exec(location.pathname);
    if (match) return view({ id: match[1], query: new URLSearchParams(location.search), signal });
  }
  throw new ApiError(404, { code: "not_found", message: "There is no page at this address.", field: null });
}

/** @param {unknown} error */
function failure(error) {
  const missing = error instanceof ApiError && error.status === 404;
  const action = missing ? linkButton("Go to the start", "/") : linkButton("Try again", address());
  const explanation = emptyState(missing ? "Nothing is here" : "This page could not load", messageOf(error), action);
  return div("stack", pageHeading(missing ? "Not found" : "Something went wrong"), explanation);
}

/** @param {MouseEvent} event */
function followLink(event) {
  const link = event.target instanceof Element && event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  const isView = link.origin === location.origin && routes.some(([pattern]) => pattern.test(link.pathname));
  if (!isView || link.getAttribute("href")?.startsWith("#")) return;
  event.preventDefault();
  navigate(link.href);
}

function markSection() {
  const section = location.pathname.replace("/compare", "/fits").split("/")[1];
  for (const link of document.querySelectorAll(".masthead nav a")) {
    link.ariaCurrent = link.getAttribute("href") === `/${section}` ? "page" : null;
  }
}

function address() {
  return location.pathname + location.search;
}

function main() {
  return /** @type {HTMLElement} */ (document.getElementById("main"));
}
