import { get } from "../api.js";
import { families } from "../catalogue.js";
import { manageButtons } from "../manage.js";
import { downloadFile } from "../results/downloads.js";
import { finishedFit } from "../results/finished.js";
import { editAddress } from "../results/fit-list.js";
import { isActive, stateBadge } from "../results/status.js";
import { activeFit, stoppedFit } from "../results/unfinished.js";
import { navigate, render } from "../router.js";
import { button, linkButton } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { pageHeading } from "../ui/layout.js";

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
    const body = await finishedFit({ ...fit, result }, signal);
    return div("stack", heading(fit, status), body);
  }
  return div("stack", heading(fit, status), isActive(fit) ? activeFit(fit, showState, signal) : stoppedFit(fit));
}

/** @param {Fit} fit @param {HTMLElement} status */
function heading(fit, status) {
  const dataset = h("a", { href: `/datasets/${fit.dataset_id}` }, fit.dataset_name);
  const isNamed = !fit.name.startsWith(fit.formula);
  const about = [
    families[fit.model].title,
    " on ",
    dataset,
    " · ",
    isNamed ? h("code", {}, fit.formula) : moment(fit.created_at),
  ];
  const actions = [
    fit.result &&
      button("Report", () => downloadFile(fit, "report.html"), {
        style: "primary",
        icon: "download",
        name: "Download the report",
      }),
    linkButton("Edit and fit again", editAddress(fit), { icon: "again" }),
    manageButtons("fits", fit, { onRenamed: render, onDeleted: () => navigate("/fits") }),
  ];
  return pageHeading(fit.name, { status, about, actions });
}
