/** The first tab of a finished fit: key figures, the table of estimates, and the paths that led there. */

import { analyse } from "../analyses/workbench.js";
import { get } from "../api.js";
import { unitName } from "../catalogue.js";
import { finishedTrajectory } from "../plots/trajectory.js";
import { linkButton } from "../ui/buttons.js";
import { div } from "../ui/dom.js";
import { deferred } from "../ui/feedback.js";
import { count, duration, fixed, sentenceCase } from "../ui/format.js";
import { card, facts, lazyDisclosure } from "../ui/layout.js";
import { footnotes, table } from "../ui/table.js";
import { estimateButtons } from "./downloads.js";

/** @param {FittedModel} fit @param {Menu} menu */
export function estimates(fit, menu) {
  const { result } = fit;
  const sections = { 0: "Coefficients", [result.n_coefficients]: "Variances and covariances" };
  const content = deferred(async () => {
    /** @type {ShownTable} */
    const shown = await get(`/fits/${fit.id}/table`);
    const firstCut = shown.rows.findIndex(([name]) => name.startsWith("cut["));
    return [table(shown, { ...sections, [firstCut]: "Cuts" }), footnotes(shown.notes)];
  }, "Loading…");
  const title = result.converged ? "Estimates" : "Last values, not converged";
  const measures =
    menu.analyses.includes("fit-measures") &&
    lazyDisclosure("How well it fits", () => deferred((signal) => analyse(fit, "fit-measures", {}, signal)));
  const actions = [linkButton("Journal table", `/compare?fits=${fit.id}`, { style: "small" }), estimateButtons(fit)];
  return [
    div("card", keyFigures(fit), measures),
    div("overview", card({ title, actions }, content), finishedTrajectory(fit.id)),
  ];
}

/** @param {FittedModel} fit */
function keyFigures({ result, spec, started_at, finished_at }) {
  const seconds = started_at && finished_at ? (Date.parse(finished_at) - Date.parse(started_at)) / 1000 : null;
  return facts([
    ["Log-likelihood", fixed(result.loglik, 2)],
    ["AIC", fixed(result.aic, 1)],
    ["BIC", fixed(result.bic, 1)],
    [sentenceCase(`${unitName(spec)}s`), count(result.n_units)],
    ["Free parameters", count(result.n_free)],
    ["Iterations", count(result.iterations)],
    seconds !== null && ["Time", duration(seconds)],
  ]);
}
