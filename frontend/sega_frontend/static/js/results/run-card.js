/** A fit that is waiting or running: its place in the queue, phase, progress and time left. */

import { button } from "../ui/buttons.js";
import { div, fill, h, hint } from "../ui/dom.js";
import { count, duration, fixed, sentenceCase } from "../ui/format.js";
import { facts } from "../ui/layout.js";

/** @type {Record<Phase | "queued", string>} */
const PHASES = {
  queued: "Waiting for a worker. You can close this page: the fit goes on without it.",
  preparing: "Reading the data and building the design.",
  compiling: "Compiling the kernels for this machine. They are kept, so later fits of this kind skip the wait.",
  climbing: "Climbing towards the maximum of the likelihood.",
  averaging: "Averaging the iterations, to bring the Monte Carlo error down.",
  "standard errors": "Working out the standard errors and the log-likelihood.",
};

/** @param {() => Promise<unknown>} cancel */
export function runCard(cancel) {
  const title = h("h2", { "aria-live": "polite" });
  const about = hint();
  const bar = h("progress", { max: 1, "aria-label": "Progress of the fit" });
  const phases = h("ol", { class: "phases", "aria-label": "Phases" });
  const figures = div("stack");
  const heading = div("spread", div("", title, about), button("Cancel", cancel, { name: "Cancel the fit" }));
  const element = h("section", { class: "card" }, heading, bar, phases, figures);

  /** @param {keyof typeof PHASES} phase */
  function showPhase(phase, headline = sentenceCase(phase)) {
    if (title.textContent === headline) return;
    title.textContent = headline;
    about.textContent = PHASES[phase];
    const steps = Object.keys(PHASES).filter((name) => name !== "compiling" || phase === "compiling");
    fill(
      phases,
      steps.map((name) => h("li", { "aria-current": name === phase && "step" }, sentenceCase(name))),
    );
  }

  /** @param {number | null} position */
  function showQueued(position) {
    showPhase("queued", position && position > 1 ? `Number ${count(position)} in the queue` : "Next in the queue");
    bar.removeAttribute("value");
    fill(figures);
  }

  /** @param {Progress} progress */
  function showProgress({ phase, fraction, iteration, loglik, seconds_left }) {
    showPhase(phase);
    if (iteration === 0 || phase === "compiling") return bar.removeAttribute("value");
    bar.value = fraction;
    fill(
      figures,
      facts([
        ["Done", `${Math.floor(100 * fraction)}%`],
        ["Time left", seconds_left == null ? "Estimating…" : `About ${duration(Math.max(1, seconds_left))}`],
        ["Iteration", count(iteration)],
        loglik != null && ["Log-likelihood", fixed(loglik, 1)],
      ]),
    );
  }

  return { element, showQueued, showProgress, showStarting: () => showPhase("preparing") };
}
