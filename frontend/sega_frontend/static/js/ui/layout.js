/** Cards, headings and lists of key figures. */

import { div, h, hint } from "./dom.js";
import { count } from "./format.js";

/** @param {{title: string, about?: Child, actions?: Child}} heading @param {...Child} content */
export function card({ title, about, actions }, ...content) {
  const heading = div("spread", div("", h("h2", {}, title), about && hint(about)), actions && div("row", actions));
  return h("section", { class: "card" }, heading, content);
}

/** The top of a view. It also names the browser's tab. @param {string} title @param {{status?: Child, about?: Child, actions?: Child}} parts */
export function pageHeading(title, { status, about, actions } = {}) {
  document.title = `${title} · SEGA`;
  const text = div(
    "stack tight",
    div("row title-row", h("h1", {}, title), status),
    about && h("p", { class: "muted" }, about),
  );
  return div("spread", text, div("row", actions));
}

/** @param {([label: string, value: Child] | false)[]} entries */
export function facts(entries) {
  const items = entries.map((entry) => entry && div("", h("dt", {}, entry[0]), h("dd", {}, entry[1])));
  return h("dl", { class: "facts" }, items);
}

/** The first `shown` items, and the rest in a disclosure. @param {Child[]} items @param {number} shown @param {string} noun */
export function folded(items, shown, noun) {
  const rest = items.slice(shown);
  return [
    items.slice(0, shown),
    rest.length > 0 && disclosure(count(rest.length, `more ${noun}`), div("stack tight", rest)),
  ];
}

/** A disclosure whose content is made when it is first opened. @param {string} summary @param {() => Child} build */
export function lazyDisclosure(summary, build) {
  const section = disclosure(summary);
  section.addEventListener("toggle", () => section.append(div("stack", build())), { once: true });
  return section;
}

/** @param {string} summary @param {...Child} content */
export function disclosure(summary, ...content) {
  return h("details", { class: "disclosure" }, h("summary", {}, summary), div("stack", content));
}
