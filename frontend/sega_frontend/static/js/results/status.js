/** A fit's state and warnings, worded the same wherever they are shown. */

import { badge, notice } from "../ui/feedback.js";

/** @type {Record<string, [Tone, string]>} The warnings that put the numbers in doubt, gravest first. */
const DOUBTS = {
  not_converged: ["bad", "Not converged"],
  weak_identification: ["warn", "Weakly identified"],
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

/** @param {Warning[]} warnings */
export function warningList(warnings) {
  return warnings.map(({ code, message }) => {
    const [tone, title] = DOUBTS[code] ?? ["warn", ""];
    return notice(tone, title && `${title}.`, message);
  });
}
