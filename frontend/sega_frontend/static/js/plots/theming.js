/** Dresses a figure from the server in the page's type and colours. */

import { h } from "../ui/dom.js";

/** @param {string} name A custom property, such as `--ink`. */
function pageColour(name) {
  const probe = document.body.appendChild(h("span", { style: `color: var(${name})` }));
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

/** The title is left out, since the page shows its own. @param {Figure["layout"]} original */
export function themed(original) {
  const layout = structuredClone(original);
  const [ink, muted, line, strongLine, surface] = ["--ink", "--muted", "--line", "--line-strong", "--surface"].map(
    pageColour,
  );
  const family = getComputedStyle(document.body).fontFamily;
  for (const name of new Set(["xaxis", "yaxis", ...Object.keys(layout).filter((key) => /^[xy]axis\d+$/.test(key))])) {
    const colours = { gridcolor: line, linecolor: line, tickcolor: line, zerolinecolor: strongLine };
    layout[name] = { ...layout[name], ...colours, title: { ...layout[name]?.title, standoff: 10 } };
  }
  return Object.assign(layout, {
    title: undefined,
    width: undefined,
    autosize: true,
    margin: { l: 52, r: 12, t: 24, b: 52 }, // if the labels do not fit, Plotly draws everything a second time
    font: { family, size: 12, color: muted },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    hoverlabel: { ...layout.hoverlabel, bgcolor: surface, bordercolor: strongLine, font: { family, color: ink } },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must be able to scroll past
    uirevision: "kept", // a redraw keeps the user's zoom and legend choices
  });
}
