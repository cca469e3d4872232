/** Plotly is large, so it is fetched only once a figure is likely. */

import { h } from "../ui/dom.js";

/** @type {Promise<Plotly> | null} */
let loading = null;

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = h("script", { src: "/vendor/plotly.min.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = null;
      reject(new Error("The plotting library could not be loaded. Check that the server is running, then reload."));
    };
    document.head.append(script);
  });
  return loading;
}

/** Ahead of need. A failure is reported by the figure that wants it. */
export function preloadPlotly() {
  loadPlotly().catch(() => {});
}
