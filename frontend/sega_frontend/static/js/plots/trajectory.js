/** The parameters' paths: complete for a finished fit, and growing with each event for one that runs. */

import { get } from "../api.js";
import { div, h } from "../ui/dom.js";
import { deferred } from "../ui/feedback.js";
import { input } from "../ui/fields.js";
import { card } from "../ui/layout.js";
import { figureView } from "./figure.js";

const MAX_POINTS = 400;
const MIN_REDRAW_MS = 250;
const IDLE_PER_DRAWING = 4; // drawing takes at most a fifth of the time, however many lines there are
const SEARCH_FROM = 16;

/** @param {string} fitId */
export function finishedTrajectory(fitId) {
  const content = async () => {
    const { element } = searchable(await get(`/fits/${fitId}/figures/trajectory`));
    return element;
  };
  return trajectoryCard(deferred(content, "Loading the paths…"));
}

/** The card stays hidden until the first report that holds parameters. @param {string} fitId */
export function liveTrajectory(fitId) {
  const place = div("stack");
  const element = trajectoryCard(place);
  /** @type {Progress[]} */
  let reports = [];
  /** @type {(() => Promise<void>) | null} */
  let redraw = null;
  let isDrawing = false;
  let isStale = false;

  async function start() {
    /** @type {Figure} */
    const figure = await get(`/fits/${fitId}/figures/trajectory`);
    const view = searchable(figure);
    redraw = () => {
      extend(figure, reports);
      return view.draw();
    };
    refresh();
    return view.element;
  }

  async function refresh() {
    isStale = true;
    if (isDrawing || !redraw) return;
    isDrawing = true;
    while (isStale) {
      isStale = false;
      const started = performance.now();
      await redraw();
      const pause = Math.min(5000, Math.max(MIN_REDRAW_MS, IDLE_PER_DRAWING * (performance.now() - started)));
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
    isDrawing = false;
  }

  /** @param {Progress} progress */
  function add(progress) {
    if (Object.keys(progress.parameters).length === 0) return;
    if (progress.iteration <= (reports.at(-1)?.iteration ?? -1)) return;
    reports = thinned([...reports, progress]);
    if (element.hidden) place.append(deferred(start, "Loading the paths…"));
    element.hidden = false;
    refresh();
  }

  element.hidden = true;
  return { element, add };
}

/** @param {Child} content */
function trajectoryCard(content) {
  const about = "One line per parameter. Shading marks the averaging window.";
  return card({ title: "Convergence", about }, content);
}

/** Keeps points evenly spread over the iterations, and the newest one. @param {Progress[]} reports */
function thinned(reports) {
  if (reports.length <= MAX_POINTS) return reports;
  const gap = (2 * reports[reports.length - 1].iteration) / MAX_POINTS;
  /** @param {number} index */
  const slot = (index) => Math.floor(reports[index].iteration / gap);
  return reports.filter((_, index) => index === 0 || index === reports.length - 1 || slot(index) > slot(index - 1));
}

/** @param {Figure} figure @param {Progress[]} reports */
function extend({ data, layout }, reports) {
  const iterations = reports.map(({ iteration }) => iteration);
  for (const trace of data)
    Object.assign(trace, { x: iterations, y: reports.map(({ parameters }) => parameters[trace.meta]) });
  const { averaging_from: x0, iteration: x1 } = reports[reports.length - 1];
  const band = { name: "averaging", type: "rect", xref: "x", yref: "paper", x0, x1, y0: 0, y1: 1, layer: "below" };
  layout.shapes = x0 == null ? [] : [{ ...band, fillcolor: "rgba(128,128,128,0.16)", line: { width: 0 } }];
}

/** With many parameters, a search box narrows the lines to those whose names match. @param {Figure} figure */
function searchable(figure) {
  const view = figureView(figure, "Paths of the parameters");
  /** @param {string} text */
  function narrow(text) {
    for (const trace of figure.data) trace.visible = trace.meta.toLowerCase().includes(text.trim().toLowerCase());
    view.draw();
  }
  const label = "Show only names containing…";
  const search = input("", narrow, { type: "search", placeholder: label, "aria-label": label });
  return {
    draw: view.draw,
    element: div(
      "stack tight",
      figure.data.length > SEARCH_FROM && h("div", { class: "plot-filter" }, search),
      view.element,
    ),
  };
}
