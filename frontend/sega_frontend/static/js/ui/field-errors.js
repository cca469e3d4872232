/** Puts an API error beside the field that it names. */

import { ApiError } from "../api.js";

/** @param {Element} root */
export function clearFieldErrors(root) {
  for (const message of root.querySelectorAll(".field-error")) message.textContent = "";
  for (const control of root.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

/**
 * @param {Element} root
 * @param {unknown} error
 * @returns {HTMLElement | null} The field's control, or null when no field in `root` answers to the error.
 */
export function showFieldError(root, error) {
  if (!(error instanceof ApiError) || !error.field) return null;
  const field = root.querySelector(`[data-field="${CSS.escape(error.field)}"]`);
  const message = field?.querySelector(":scope > .field-error");
  const control = field?.querySelector("input, select, textarea, button");
  if (!message || !(control instanceof HTMLElement)) return null;
  message.textContent = error.message;
  control.setAttribute("aria-invalid", "true");
  field?.closest("details")?.setAttribute("open", "");
  return control;
}
