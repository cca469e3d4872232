import { get } from "../api.js";
import { parseFormula } from "../form/formula.js";
import { manageButtons } from "../manage.js";
import { finishedFit } from "../results/finished.js";
import { compareAddress, editAddress } from "../results/fit-list.js";
import { downloadReport } from "../results/report.js";
import { isActive, stateBadge } from "../results/status.js";
import { activeFit, stoppedFit } from "../results/unfinished.js";
import { navigate, render } from "../router.js";
import { button, linkButton } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { pageHeading } from "../ui/layout.js";

const MAX_COMPARED = 8;

/** @type {View} */
export async function fitView({ id, signal }) {
  /** @type {Fit} */
  const fit = await get(`/fits/${id}`);
  const status = h("span", { role: "status" });
  /** @param {FitState} state */
  const showState = (state) => fill(status, stateBadge(state, fit.converged, fit.warning_codes));
  showState(fit.state);
  const { result } = fit;
  if (result) {
    const [body, rivals] = await Promise.all([finishedFit({ ...fit, result }, signal), rivalsOf(fit)]);
    return div("stack", heading(fit, status, rivals), body);
  }
  return div("stack", heading(fit, status), isActive(fit) ? activeFit(fit, showState, signal) : stoppedFit(fit));
}

/** The latest other fits of the same outcome. @param {Fit} fit */
async function rivalsOf(fit) {
  /** @type {Page<FitSummary>} */
  const { items } = await get(`/fits?dataset_id=${fit.dataset_id}`);
  const { outcome } = parseFormula(fit.formula);
  return items
    .filter(
      ({ id, state, formula }) => id !== fit.id && state === "succeeded" && parseFormula(formula).outcome === outcome,
    )
    .slice(0, MAX_COMPARED - 1);
}

/** @param {Fit} fit @param {HTMLElement} status @param {FitSummary[]} rivals */
function heading(fit, status, rivals = []) {
  const dataset = h("a", { href: `/datasets/${fit.dataset_id}` }, fit.dataset_name);
  const { random, group } = fit.spec;
  const isNamed = !fit.name.startsWith(fit.formula);
  const about = [
    fit.model_title,
    " on ",
    dataset,
    " · ",
    isNamed ? h("code", {}, fit.formula) : moment(fit.created_at),
    (random || group) && [" · random ", h("code", {}, random ?? "intercept"), group && ` by ${group}`],
  ];
  const actions = [
    fit.result &&
      button("Report", () => downloadReport(fit), {
        style: "primary",
        icon: "download",
        name: "Download the report",
      }),
    linkButton("Edit and fit again", editAddress(fit), { icon: "again" }),
    rivals.length > 0 && linkButton(`Compare ${rivals.length + 1} fits`, compareAddress([fit, ...rivals])),
    manageButtons("fits", fit, { onRenamed: render, onDeleted: () => navigate("/fits") }),
  ];
  return pageHeading(fit.name, { status, about, actions });
}
