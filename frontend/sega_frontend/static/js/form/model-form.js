/** The form that states a model, checks it while it is edited, and queues the fit. */

import { post } from "../api.js";
import { families, isChoice, unitName } from "../catalogue.js";
import { queueFit } from "../results/fit-list.js";
import { warningList } from "../results/status.js";
import { navigate } from "../router.js";
import { button, submitButton, whileBusy } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { errorNotice, notice } from "../ui/feedback.js";
import { clearFieldErrors, showFieldError } from "../ui/field-errors.js";
import { codeArea, field, fieldGroup, form, input, optionCards } from "../ui/fields.js";
import { count } from "../ui/format.js";
import { choiceSteps } from "./choice-steps.js";
import { dataInUse } from "./data-in-use.js";
import { Draft } from "./draft.js";
import { estimationFields } from "./estimation-step.js";
import { outcomeSteps } from "./outcome-steps.js";
import { editAsJson } from "./spec-text.js";

const CHECK_DELAY_MS = 600;
const MAX_ROWS_CHECKED_LIVE = 200_000; // a check reads every row, so larger data is checked on submission only

/** @param {Dataset} dataset @param {Spec | undefined} start @param {AbortSignal} signal */
export function modelForm(dataset, start, signal) {
  const draft = new Draft(dataset, start, history.state?.draft);
  const steps = div("stack");
  const verdict = h("div", { class: "stack tight", "aria-live": "polite" });
  const warnings = div("stack tight");
  const isLive = dataset.n_rows <= MAX_ROWS_CHECKED_LIVE;
  const inUse = dataInUse(isLive ? null : check);
  const submit = submitButton("Fit the model", "primary large");
  const formula = codeArea("", (text) => draft.typeFormula(text), { placeholder: "outcome ~ x1 + x2" });
  const formulaHelp = "Built as you pick, and yours to edit. It also takes a:b, a*b, sqrt(x) and I(x/100).";
  let edits = 0;
  let checkTimer = 0;

  const summary = h(
    "section",
    { class: "card model-summary", "aria-label": "Your model" },
    field({ name: "formula", label: "Formula", help: formulaHelp }, formula),
    field(
      { name: "name", label: "Name (optional)" },
      input(draft.state.name, (text) => (draft.state.name = text.trim()), { placeholder: "By what it changes" }),
    ),
    verdict,
    submit,
    warnings,
    button("Edit as JSON", () => void editAsJson(draft), { style: "quiet small" }),
  );
  const element = form("model-form", () => whileBusy(submit, queue), steps, summary, inUse.element);

  /** @param {boolean} redraw */
  function refresh(redraw) {
    if (redraw) fill(steps, stepCards(draft));
    if (formula.value !== draft.spec.formula) formula.value = draft.spec.formula;
    reset();
    keepDraft();
    if (draft.lacking) fill(verdict, notice("plain", "", draft.lacking));
    else if (isLive) checkTimer = setTimeout(check, edits > 1 ? CHECK_DELAY_MS : 0);
  }

  /** In this page's entry of the history, which Back and a reload both return to. */
  function keepDraft() {
    try {
      if (!signal.aborted) history.replaceState({ draft: draft.state }, "");
    } catch {
      // Safari refuses a burst of these. The next edit saves everything.
    }
  }

  function reset() {
    edits += 1;
    clearTimeout(checkTimer);
    clearFieldErrors(element);
    fill(verdict);
    fill(warnings);
    inUse.show(null);
  }

  async function check() {
    const checked = edits;
    await draft.guessing;
    if (signal.aborted || checked !== edits) return;
    try {
      /** @type {FitCheck} */
      const answer = await post("/fits/check", { dataset_id: dataset.id, spec: draft.spec });
      const size = `${count(answer.n_units, unitName(draft.spec))}, ${count(answer.parameters.length, "parameter")}.`;
      if (checked !== edits) return;
      fill(verdict, notice("good", "Ready.", size));
      fill(
        warnings,
        warningList(answer.warnings, (changes) => draft.apply(changes)),
      );
      inUse.show(answer.tables);
    } catch (error) {
      if (checked === edits) report(error);
    }
  }

  async function queue() {
    await draft.guessing;
    reset();
    try {
      const fit = await queueFit(dataset.id, draft.spec, draft.state.name);
      if (!signal.aborted) await navigate(`/fits/${fit.id}`);
    } catch (error) {
      report(error)?.focus();
    }
  }

  /** @param {unknown} error */
  function report(error) {
    const control = showFieldError(element, error);
    if (!control) fill(verdict, errorNotice(error));
    else if (!summary.contains(control)) fill(verdict, notice("bad", "", "The field marked in red needs a change."));
    return control;
  }

  element.addEventListener("input", keepDraft);
  element.addEventListener("toggle", () => setTimeout(keepDraft), { capture: true });
  draft.onChange = refresh;
  refresh(true);
  return element;
}

/** @param {Draft} draft */
function stepCards(draft) {
  const { structure, variables, covariance, keys } = isChoice(draft.spec) ? choiceSteps : outcomeSteps;
  const { errors, more } = estimationFields(draft, keys);
  /** @type {[string, string, string][]} */
  const models = Object.values(families).map(({ name, title, summary }) => [name, title, summary]);
  const modelCards = optionCards("model", models, draft.spec.model, (model) => draft.switchModel(model));
  return [
    step("Model", fieldGroup({ name: "model", label: "Kind of outcome" }, modelCards)),
    step("Data structure", structure(draft)),
    step("Variables", variables(draft)),
    step("Estimation", div("fields", covariance(draft), errors), more),
  ];
}

/** @param {string} title @param {...Child} content */
function step(title, ...content) {
  return h("section", { class: "card step" }, h("h2", {}, title), content);
}
