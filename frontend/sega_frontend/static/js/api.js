/** Calls to the REST API. Every failure becomes an `ApiError` whose message can be shown as it is. */

export const API = "/api/v1";

export class ApiError extends Error {
  /** @param {number} status @param {Problem} problem */
  constructor(status, { code, message, field }) {
    super(message);
    this.status = status;
    this.code = code;
    this.field = field;
  }
}

/** @type {() => Promise<boolean>} */
let signIn = async () => false;

/** @param {() => Promise<boolean>} prompt Asks for the access token. The refused call is repeated if it succeeds. */
export function onUnauthorized(prompt) {
  signIn = prompt;
}

/**
 * @param {"GET" | "POST" | "PATCH" | "DELETE"} method
 * @param {string} path
 * @param {unknown} [body]
 * @param {AbortSignal} [signal] Aborting it also stops the server's work on an analysis.
 * @returns {Promise<Response>}
 */
export async function request(method, path, body, signal) {
  const json = body !== undefined && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const response = await fetch(API + path, { method, signal, ...json }).catch(() =>
    Promise.reject(signal?.reason ?? unreachable()),
  );
  if (response.ok) return response;
  if (response.status === 401 && path !== "/session" && (await signIn())) return request(method, path, body, signal);
  throw refusal(response.status, await response.json().catch(() => null));
}

/** @param {string} path @returns {Promise<any>} */
export async function get(path) {
  return (await request("GET", path)).json();
}

/** @param {string} path @param {unknown} [body] @param {AbortSignal} [signal] @returns {Promise<any>} */
export async function post(path, body, signal) {
  return (await request("POST", path, body, signal)).json();
}

/**
 * Sends a file as a new data set. The browser streams it from disk, so its size does not burden the page.
 * @param {File} file
 * @param {ReadOptions} options
 * @param {{onProgress: (fraction: number) => void, signal: AbortSignal}} watcher
 * @returns {Promise<Dataset>}
 */
export function upload(file, options, { onProgress, signal }) {
  const body = new FormData();
  for (const [name, given] of Object.entries(options)) {
    for (const value of [given ?? []].flat()) body.append(name, String(value));
  }
  body.append("file", file);
  return new Promise((resolve, reject) => {
    const transfer = new XMLHttpRequest(); // fetch cannot report an upload's progress
    transfer.open("POST", `${API}/datasets`);
    transfer.responseType = "json";
    transfer.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    transfer.upload.onload = () => onProgress(1);
    transfer.onerror = () => reject(unreachable());
    transfer.onabort = () => reject(signal.reason);
    transfer.onload = async () => {
      if (transfer.status < 300) resolve(transfer.response);
      else if (transfer.status === 401 && (await signIn())) resolve(upload(file, options, { onProgress, signal }));
      else reject(refusal(transfer.status, transfer.response));
    };
    signal.addEventListener("abort", () => transfer.abort());
    transfer.send(body);
  });
}

/** @param {number} status @param {{error?: Problem} | null} body */
function refusal(status, body) {
  const message = `The server answered with status ${status}. Try again, and read its log if this goes on.`;
  return new ApiError(status, body?.error ?? { code: "unexpected", message, field: null });
}

function unreachable() {
  const message = "The server cannot be reached. Check that it is running, then try again.";
  return new ApiError(0, { code: "unreachable", message, field: null });
}
