/** Tabs whose choice is kept in the address. A panel is built when it is first opened. */

import { div, h } from "./dom.js";

/** @typedef {{id: string, label: string, build: () => Child}} Tab */

/** @param {string} label @param {Tab[]} entries */
export function tabs(label, entries) {
  const panels = entries.map(({ id }) =>
    h("div", { class: "stack", role: "tabpanel", id: `panel-${id}`, "aria-labelledby": `tab-${id}` }),
  );
  const buttons = entries.map(({ id, label: text }, index) => {
    const attributes = { type: "button", role: "tab", id: `tab-${id}`, "aria-controls": `panel-${id}` };
    return h("button", { ...attributes, onclick: () => choose(index) }, text);
  });
  let current = Math.max(
    0,
    entries.findIndex(({ id }) => `#${id}` === location.hash),
  );

  function show() {
    buttons.forEach((tab, index) => {
      tab.setAttribute("aria-selected", String(index === current));
      tab.tabIndex = index === current ? 0 : -1;
      panels[index].hidden = index !== current;
    });
    if (!panels[current].firstChild) panels[current].append(div("stack", entries[current].build()));
  }

  /** @param {number} index */
  function choose(index) {
    current = (index + entries.length) % entries.length;
    history.replaceState(null, "", `#${entries[current].id}`);
    buttons[current].focus();
    show();
  }

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const target = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: -1 }[event.key];
    if (target === undefined || event.altKey) return;
    event.preventDefault();
    choose(target);
  }

  const list = h("div", { role: "tablist", "aria-label": label, onkeydown }, buttons);
  // On a phone, the tab that the address names may lie beyond the edge.
  new ResizeObserver(() => (list.scrollLeft = buttons[current].offsetLeft - list.clientWidth / 2)).observe(list);
  show();
  return div("stack", list, panels);
}
