/** Lists of fits, with the ticks that choose some to compare. */

import { post } from "../api.js";
import { manageButtons } from "../manage.js";
import { navigate } from "../router.js";
import { button } from "../ui/buttons.js";
import { div, h, hint } from "../ui/dom.js";
import { fixed, moment } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { card } from "../ui/layout.js";
import { pagedList } from "../ui/paged-list.js";
import { isActive, stateBadge } from "./status.js";

/** @param {{id: string, dataset_id: string}} fit */
export function editAddress({ id, dataset_id }) {
  return `/datasets/${dataset_id}?from=${id}`;
}

/** The oldest first, as a paper would order them. @param {FitSummary[]} fits */
export function compareAddress(fits) {
  const ordered = fits.toSorted((one, other) => Date.parse(one.created_at) - Date.parse(other.created_at));
  return `/compare?fits=${ordered.map(({ id }) => id).join(",")}`;
}

/** Queues a fit. Without a name, it is called by what it changes. @param {string} dataset_id @param {Spec} spec @param {string} [name] @returns {Promise<Fit>} */
export function queueFit(dataset_id, spec, name) {
  return post("/fits", { dataset_id, spec, name: name || undefined, naming: "change" });
}

/** @param {FitSummary} fit */
export function fitRow(fit) {
  const loglik = fit.loglik != null && `log-likelihood ${fixed(fit.loglik, 2)}`;
  const details = [fit.model_title, fit.dataset_name, loglik, moment(fit.created_at)].filter(Boolean);
  const link = h("a", { href: `/fits/${fit.id}`, "data-key": `open:${fit.id}` }, fit.name);
  return [
    div(
      "record-main",
      link,
      !fit.name.startsWith(fit.formula) && h("code", {}, fit.formula),
      hint(details.join(" · ")),
    ),
    stateBadge(fit.state, fit.converged, fit.warning_codes),
  ];
}

/** @param {{title: string, datasetId?: string, empty?: Child, signal: AbortSignal}} list */
export function fitList({ title, datasetId, empty, signal }) {
  /** @type {Map<string, FitSummary>} */
  const ticked = new Map();
  const compare = button("Compare", () => navigate(compareAddress([...ticked.values()])));

  /** @param {FitSummary} fit @param {boolean} isTicked */
  function tick(fit, isTicked) {
    if (isTicked) ticked.set(fit.id, fit);
    else ticked.delete(fit.id);
    compare.disabled = ticked.size < 2;
  }

  /** @param {FitSummary} fit @param {() => Promise<void>} reload */
  function row(fit, reload) {
    const box = h("input", { type: "checkbox", "aria-label": `Compare ${fit.name}`, "data-key": `tick:${fit.id}` });
    box.checked = ticked.has(fit.id);
    box.disabled = fit.state !== "succeeded";
    box.addEventListener("change", () => tick(fit, box.checked));
    const editLabel = `Edit ${fit.name} and fit again`;
    const edit = h(
      "a",
      { class: "icon-button", href: editAddress(fit), title: editLabel, "aria-label": editLabel },
      icon("again"),
    );
    function onDeleted() {
      tick(fit, false);
      return reload();
    }
    return [
      box,
      fitRow(fit),
      div("record-actions", edit, manageButtons("fits", fit, { onRenamed: reload, onDeleted })),
    ];
  }

  compare.disabled = true;
  const heading = { title, about: "Tick two or more fits of the same data to compare them.", actions: compare };
  return pagedList({
    path: "/fits",
    filter: datasetId ? { dataset_id: datasetId } : {},
    row,
    frame: (rows) => card(heading, rows),
    empty,
    isChanging: isActive,
    signal,
  });
}
