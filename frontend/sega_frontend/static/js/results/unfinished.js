/** A fit without a result: one that waits or runs, and one that failed or was cancelled. */

import { post } from "../api.js";
import { preloadPlotly } from "../plots/plotly.js";
import { liveTrajectory } from "../plots/trajectory.js";
import { render } from "../router.js";
import { notice } from "../ui/feedback.js";
import { lazyDisclosure } from "../ui/layout.js";
import { followFit, listen } from "./follow.js";
import { reproduce } from "./reproduce.js";
import { runCard } from "./run-card.js";

/** @param {Fit} fit @param {(state: FitState) => void} showState @param {AbortSignal} signal */
export function activeFit(fit, showState, signal) {
  const run = runCard(() => post(`/fits/${fit.id}/cancel`));
  const trajectory = liveTrajectory(fit.id);
  const offline = notice(
    "warn",
    "No answer from the server.",
    "The fit is kept. This page carries on when the server is back.",
  );
  let state = fit.state;

  /** @param {FitState} current */
  function setState(current) {
    if (current !== state) showState(current);
    state = current;
  }

  /** @param {Fit} current */
  function onState(current) {
    if (current.state === "queued") run.showQueued(current.queue_position);
    else if (state === "queued") run.showStarting();
    setState(current.state);
  }

  /** @param {Progress} progress */
  function onProgress(progress) {
    setState("running");
    run.showProgress(progress);
    trajectory.add(progress);
  }

  offline.hidden = true;
  run.showStarting();
  onState(fit);
  preloadPlotly(); // ready by the first iteration
  followFit(fit, { onProgress, onState, onConnection: (isUp) => (offline.hidden = isUp), onEnd: render }, signal);
  return [offline, run.element, trajectory.element, reproduceSection(fit)];
}

/** @param {Fit} fit */
export function stoppedFit(fit) {
  const trajectory = liveTrajectory(fit.id);
  listen(fit.id, trajectory.add);
  const explanation = fit.error
    ? notice("bad", "The fit failed.", fit.error.message)
    : notice("plain", "The fit was cancelled.", "It has no estimates. Edit it and fit again to start over.");
  return [explanation, trajectory.element, reproduceSection(fit)];
}

/** @param {Fit} fit */
function reproduceSection(fit) {
  return lazyDisclosure("Reproduce this fit", () => reproduce(fit));
}
