/** A Plotly figure that follows the page's width and theme, and can be saved. */

import { button } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { errorNotice } from "../ui/feedback.js";
import { fileStem, save } from "../ui/save.js";
import { loadPlotly } from "./plotly.js";
import { themed } from "./theming.js";

const CONFIG = { displayModeBar: false };
const DEFAULT_HEIGHT = 400;
const SAVED_WIDTH = 900;

/** @type {WeakMap<Element, () => Promise<void>>} */
const painters = new WeakMap();

addEventListener("themechange", () => {
  for (const plot of document.querySelectorAll(".plot")) painters.get(plot)?.();
});

/**
 * @param {Figure} figure Changes to it are shown by calling `draw`.
 * @param {string} title
 */
export function figureView(figure, title) {
  const height = figure.layout.height ?? DEFAULT_HEIGHT;
  const plot = h("div", { class: "plot", role: "img", "aria-label": title, style: `height: ${height}px` });
  const saveButtons = /** @type {const} */ (["png", "svg"]).map((format) =>
    button(format.toUpperCase(), () => saveImage(format), {
      style: "small",
      icon: "download",
      name: `Save the figure as ${format.toUpperCase()}`,
    }),
  );
  const element = h("figure", { class: "figure" }, plot, div("row", saveButtons));
  let revision = 0;

  async function draw() {
    try {
      const plotly = await loadPlotly();
      if (plot.clientWidth === 0) return; // hidden: it is drawn when it appears
      const layout = { ...themed(figure.layout), width: plot.clientWidth, height, datarevision: ++revision };
      await plotly.react(plot, figure.data, layout, CONFIG);
    } catch (error) {
      fill(element, errorNotice(error));
    }
  }

  /** Saved as the server designed it: on white, with its title and any warning. @param {"png" | "svg"} format */
  async function saveImage(format) {
    const plotly = await loadPlotly();
    const options = {
      format,
      width: SAVED_WIDTH,
      height: height + 60,
      scale: format === "png" ? 3 : 1,
      imageDataOnly: true,
    };
    const image = await plotly.toImage(structuredClone(figure), options);
    const content = format === "png" ? Uint8Array.from(atob(image), (byte) => byte.charCodeAt(0)) : image;
    save(content, `${fileStem(title)}.${format}`);
  }

  painters.set(plot, draw);
  new ResizeObserver(draw).observe(plot);
  return { element, draw };
}
