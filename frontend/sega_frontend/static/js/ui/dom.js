/** Builds elements. Strings only ever become text nodes or attribute values, never markup. */

/**
 * An attribute named `on…` is a listener. `true` sets an empty attribute; `false` and null set none.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} attributes
 * @param {...Child} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), /** @type {EventListener} */ (value));
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...nodes(children));
  return element;
}

/** @param {string} className @param {...Child} children */
export function div(className, ...children) {
  return h("div", { class: className || null }, ...children);
}

/** @param {...Child} children */
export function hint(...children) {
  return h("p", { class: "hint" }, ...children);
}

/**
 * Replaces an element's children. Focus returns to the new control with the same `data-key`.
 * @param {Element} parent
 * @param {...Child} children
 */
export function fill(parent, ...children) {
  const focused = document.activeElement;
  const key = parent.contains(focused) && focused?.getAttribute("data-key");
  parent.replaceChildren(...nodes(children));
  const successor = key && parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (successor instanceof HTMLElement) successor.focus({ preventScroll: true });
}

let idCount = 0;

export function uniqueId() {
  return `element-${++idCount}`;
}

/** @param {Child[]} children @returns {(Node | string)[]} */
function nodes(children) {
  return children.flatMap((child) => {
    if (Array.isArray(child)) return nodes(child);
    if (child == null || child === false || child === "") return [];
    return [child instanceof Node ? child : String(child)];
  });
}
