/** The form that states a model, checks it while it is edited, and queues the fit. */

import { post } from "../api.js";
import { families, isChoice, unitName } from "../catalogue.js";
import { warningList } from "../results/status.js";
import { navigate } from "../router.js";
import { button, submitButton, whileBusy } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { errorNotice, notice } from "../ui/feedback.js";
import { clearFieldErrors, showFieldError } from "../ui/field-errors.js";
import { codeArea, field, fieldGroup, form, input, optionCards } from "../ui/fields.js";
import { count } from "../ui/format.js";
import { choiceSteps } from "./choice-steps.js";
import { Draft } from "./draft.js";
import { estimationFields } from "./estimation-step.js";
import { outcomeSteps } from "./outcome-steps.js";
import { editAsJson } from "./spec-text.js";

const CHECK_DELAY_MS = 600;
const MAX_FORMULA_IN_NAME = 160;
const MAX_ROWS_CHECKED_LIVE = 200_000; // a check reads every row, so larger data is checked on submission only

/** @param {Dataset} dataset @param {Spec | undefined} start @param {AbortSignal} signal */
export function modelForm(dataset, start, signal) {
  const draft = new Draft(dataset, start);
  const steps = div("stack");
  const verdict = h("div", { class: "stack tight", "aria-live": "polite" });
  const submit = submitButton("Fit the model", "primary large");
  const formula = codeArea("", (text) => draft.update({ formula: text }), { placeholder: "outcome ~ x1 + x2" });
  const formulaHelp = "Built as you pick, and yours to edit. It also takes a:b, a*b, sqrt(x) and I(x/100).";
  let edits = 0;
  let checkTimer = 0;

  const summary = h(
    "section",
    { class: "card model-summary", "aria-label": "Your model" },
    field({ name: "formula", label: "Formula", help: formulaHelp }, formula),
    field(
      { name: "name", label: "Name (optional)" },
      input(draft.state.name, (text) => (draft.state.name = text.trim()), { placeholder: "Baseline" }),
    ),
    verdict,
    submit,
    button("Edit as JSON", () => void editAsJson(draft), { style: "quiet small" }),
  );
  const element = form("model-form", () => whileBusy(submit, queue), steps, summary);

  /** @param {boolean} redraw */
  function refresh(redraw) {
    if (redraw) fill(steps, stepCards(draft));
    if (formula.value !== draft.spec.formula) formula.value = draft.spec.formula;
    reset();
    if (!draft.isComplete) fill(verdict, notice("plain", "", "Pick the columns in step 2 to begin."));
    else if (dataset.n_rows <= MAX_ROWS_CHECKED_LIVE) checkTimer = setTimeout(check, edits > 1 ? CHECK_DELAY_MS : 0);
  }

  function reset() {
    edits += 1;
    clearTimeout(checkTimer);
    clearFieldErrors(element);
    fill(verdict);
  }

  async function check() {
    const checked = edits;
    if (signal.aborted) return;
    try {
      /** @type {FitCheck} */
      const answer = await post("/fits/check", { dataset_id: dataset.id, spec: draft.spec });
      const size = `${count(answer.n_units, unitName(draft.spec))}, ${count(answer.parameters.length, "parameter")}.`;
      if (checked === edits) fill(verdict, notice("good", "Ready.", size), warningList(answer.warnings));
    } catch (error) {
      if (checked === edits) report(error);
    }
  }

  async function queue() {
    reset();
    try {
      const fit = await post("/fits", {
        dataset_id: dataset.id,
        spec: draft.spec,
        name: draft.state.name || defaultName(draft.spec),
      });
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

  draft.onChange = refresh;
  refresh(true);
  return element;
}

/** The formula, and the settings that most often tell two fits of it apart. @param {Spec} spec */
function defaultName({ formula, covariance = "full", method = "sega" }) {
  const settings = [covariance !== "full" && `${covariance} covariance`, method !== "sega" && method].filter(Boolean);
  return settings.length > 0 ? `${formula.slice(0, MAX_FORMULA_IN_NAME)} (${settings.join(", ")})` : undefined;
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
