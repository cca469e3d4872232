/** Hands content to the user: as a file, or on the clipboard. */

import { request } from "../api.js";
import { h } from "./dom.js";
import { toast } from "./feedback.js";

const KEEP_MS = 60_000;

/** @param {BlobPart} content @param {string} fileName */
export function save(content, fileName) {
  const href = URL.createObjectURL(new Blob([content]));
  h("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}

/** Unlike a plain link, this shows that work goes on and lets a refusal be explained. @param {string} path @param {object} [body] */
export async function download(path, body) {
  const response = await request(body ? "POST" : "GET", path, body);
  const fileName = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition") ?? "")?.[1];
  save(await response.blob(), fileName ?? "sega");
}

/** A title as the stem of a file's name. @param {string} title */
export function fileStem(title) {
  return `sega ${title}`
    .toLowerCase()
    .match(/[\p{L}\d]+/gu)
    ?.join("-")
    .slice(0, 80);
}

/** @param {HTMLElement} element */
export async function copyText(element) {
  try {
    await navigator.clipboard.writeText(element.textContent);
    toast("Copied.");
  } catch {
    // Pages served over plain HTTP from another machine have no clipboard.
    getSelection()?.selectAllChildren(element);
    toast("The text is selected. Copy it with your keyboard.");
  }
}
