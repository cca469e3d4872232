/** The server's version and limits, and the access token, which is asked for once and then kept in a cookie. */

import { get, onUnauthorized, request } from "./api.js";
import { ask } from "./ui/dialogs.js";
import { h } from "./ui/dom.js";
import { field, input } from "./ui/fields.js";

/** @type {Partial<Session>} */
export const session = {};

/** @type {Promise<boolean> | null} */
let openPrompt = null;

export async function startSession() {
  onUnauthorized(askForToken);
  // When this fails, so do the view's own calls, and the view reports it.
  Object.assign(session, await get("/session").catch(() => ({})));
  document.getElementById("version")?.append(` ${session.version ?? ""}`);
  if (session.token_required && !session.authenticated) await askForToken();
}

/** Calls that are refused at the same time share one prompt. */
function askForToken() {
  let token = "";
  const control = input("", (value) => (token = value.trim()), { type: "password", autocomplete: "current-password" });
  openPrompt ??= ask({
    title: "This server needs an access token",
    body: [
      h("p", { class: "muted" }, "Whoever runs the server can give it to you. This browser will remember it."),
      field({ name: "token", label: "Access token" }, control),
    ],
    confirm: "Continue",
    action: () => request("POST", "/session", { token }),
  }).finally(() => (openPrompt = null));
  return openPrompt;
}
