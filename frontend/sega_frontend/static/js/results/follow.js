/** Follows a fit to its end: progress from the event stream, and its place in the queue by asking. */

import { API, ApiError, get } from "../api.js";
import { isActive } from "./status.js";

const QUEUED_POLL_MS = 1500;
const RUNNING_POLL_MS = 5000;

/**
 * The stream replays from the start, so a page that opens in mid-run misses nothing. Asking goes on beside it,
 * since a fit can return to the queue, and a proxy can hold events back.
 * @param {Fit} fit
 * @param {object} handlers
 * @param {(progress: Progress) => void} handlers.onProgress
 * @param {(fit: Fit) => void} handlers.onState
 * @param {(isConnected: boolean) => void} handlers.onConnection
 * @param {() => void} handlers.onEnd
 * @param {AbortSignal} signal
 */
export function followFit(fit, { onProgress, onState, onConnection, onEnd }, signal) {
  let isOver = signal.aborted;
  if (isOver) return;
  let source = listen(fit.id, onProgress, end);
  let timer = setTimeout(poll, QUEUED_POLL_MS);
  signal.addEventListener("abort", stop);
  document.addEventListener("visibilitychange", listenWhileVisible, { signal });

  /** A browser allows six connections to a server, which a few tabs in the background would use up. */
  function listenWhileVisible() {
    if (document.hidden) source.close();
    else if (!isOver && source.readyState === EventSource.CLOSED) source = listen(fit.id, onProgress, end);
  }

  async function poll() {
    let delay = RUNNING_POLL_MS;
    try {
      /** @type {Fit} */
      const current = await get(`/fits/${fit.id}`);
      if (isOver) return;
      if (!isActive(current)) return end();
      onConnection(true);
      onState(current);
      listenWhileVisible();
      if (current.state === "queued") delay = QUEUED_POLL_MS;
    } catch (error) {
      if (error instanceof ApiError && error.status === 404) return end();
      onConnection(false);
    }
    if (!isOver) timer = setTimeout(poll, delay);
  }

  function end() {
    if (isOver) return;
    stop();
    onEnd();
  }

  function stop() {
    isOver = true;
    source.close();
    clearTimeout(timer);
  }
}

/** @param {string} fitId @param {(progress: Progress) => void} onProgress @param {() => void} [onDone] */
export function listen(fitId, onProgress, onDone) {
  const source = new EventSource(`${API}/fits/${fitId}/events`);
  for (const kind of ["progress", "phase"]) source.addEventListener(kind, ({ data }) => onProgress(JSON.parse(data)));
  source.addEventListener("done", () => {
    source.close();
    onDone?.();
  });
  return source;
}
