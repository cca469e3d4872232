/** The analyses that the user has run on a fit, which this browser remembers for its report. */

import { button } from "../ui/buttons.js";
import { div, fill, hint } from "../ui/dom.js";
import { checkbox } from "../ui/fields.js";
import { card } from "../ui/layout.js";
import { download } from "../ui/save.js";

const MAX_ANALYSES = 40;

/** @typedef {{name: string, request: object, title: string, isDeliberate: boolean, isLeftOut?: boolean}} Run */

/** @type {Map<string, Run[]>} By fit. */
const runs = new Map();

/** @param {string} id @returns {Run[]} */
function runsOf(id) {
  try {
    return JSON.parse(localStorage.getItem(`sega-report-${id}`) ?? "null") ?? runs.get(id) ?? [];
  } catch {
    return runs.get(id) ?? [];
  }
}

/** @param {string} id @param {Run[]} list */
function keep(id, list) {
  runs.set(id, list);
  try {
    localStorage.setItem(`sega-report-${id}`, JSON.stringify(list));
  } catch {
    // Storage is blocked: the list lasts until the page is closed.
  }
}

/**
 * An answer that was asked for by a button stays. One that came of changing a control gives way to the next.
 * @param {string} id @param {Run} run
 */
export function remember(id, run) {
  const same = runsOf(id).find(
    (it) => it.name === run.name && JSON.stringify(it.request) === JSON.stringify(run.request),
  );
  const rest = runsOf(id).filter(
    (it) => it.name !== run.name || (it.isDeliberate && JSON.stringify(it) !== JSON.stringify(same)),
  );
  keep(id, [...rest, same?.isDeliberate ? same : run].slice(-MAX_ANALYSES));
  dispatchEvent(new Event("analysed"));
}

/** With nothing run yet, the server makes its own selection. @param {{id: string}} fit */
export function downloadReport({ id }) {
  const all = runsOf(id);
  const analyses = all.filter((run) => !run.isLeftOut).map(({ name, request }) => ({ name, request }));
  return download(`/fits/${id}/downloads/report.html`, all.length > 0 ? { analyses } : undefined);
}

/** @param {{id: string}} fit @param {AbortSignal} signal */
export function reportCard(fit, signal) {
  const list = div("stack tight");

  function draw() {
    const all = runsOf(fit.id);
    const ticks = all.map((run, index) =>
      checkbox(run.title, `report:${index}`, !run.isLeftOut, (isTicked) => {
        run.isLeftOut = !isTicked;
        keep(fit.id, all);
      }),
    );
    fill(list, all.length > 0 ? ticks : hint("You have run no analyses yet, so it will hold a standard selection."));
  }

  draw();
  addEventListener("analysed", draw, { signal });
  const actions = button("HTML", () => downloadReport(fit), {
    style: "small",
    icon: "download",
    name: "Report as HTML",
  });
  const about = "One self-contained page: the model, its estimates, the method, and the analyses that you ran.";
  return card({ title: "Report", about, actions }, list);
}
