/** A fit's state and warnings, worded the same wherever they are shown. */

import { help } from "../catalogue.js";
import { button } from "../ui/buttons.js";
import { div, h, hint } from "../ui/dom.js";
import { badge, notice } from "../ui/feedback.js";
import { folded } from "../ui/layout.js";

const MAX_MILD_WARNINGS = 3;

/** @type {Record<string, [Tone, string]>} The warnings that put the numbers in doubt, gravest first. */
const DOUBTS = {
  not_converged: ["bad", "Not converged"],
  weak_identification: ["warn", "Weakly identified"],
  several_maxima: ["warn", "Several maxima"],
  boundary: ["warn", "At a boundary"],
};

/** @type {Record<FitState, [Tone, string]>} */
const STATES = {
  queued: ["plain", "Queued"],
  running: ["info", "Running"],
  succeeded: ["good", "Converged"],
  failed: ["bad", "Failed"],
  cancelled: ["plain", "Cancelled"],
};

/** @param {{state: FitState}} fit */
export function isActive({ state }) {
  return state === "queued" || state === "running";
}

/** @param {FitState} state @param {boolean | null | undefined} converged @param {string[]} warningCodes */
export function stateBadge(state, converged, warningCodes) {
  if (state !== "succeeded") return badge(...STATES[state]);
  const doubt = converged ? Object.keys(DOUBTS).find((code) => warningCodes.includes(code)) : "not_converged";
  return badge(...(doubt ? DOUBTS[doubt] : STATES.succeeded));
}

/** @param {Warning[]} warnings @param {(changes: Partial<Spec>) => unknown} [act] Given, each remedy is a button. Doubts are never folded away. */
export function warningList(warnings, act) {
  /** @param {Warning} warning */
  function view({ code, message, remedies }) {
    const [tone, title] = DOUBTS[code] ?? ["warn", ""];
    const buttons =
      act && remedies?.map(({ label, changes }) => button(label, () => act(changes), { style: "small wordy" }));
    const meaning =
      help.warnings[code] &&
      h("details", { class: "meaning" }, h("summary", {}, "What this means"), hint(help.warnings[code]));
    return notice(tone, title && `${title}.`, message, div("row", buttons, meaning));
  }
  const mild = warnings.filter(({ code }) => !(code in DOUBTS));
  return [
    warnings.filter((warning) => !mild.includes(warning)).map(view),
    folded(mild.map(view), MAX_MILD_WARNINGS, "warning"),
  ];
}
