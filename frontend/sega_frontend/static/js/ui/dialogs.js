/** Modal questions. The browser's own dialog element traps the focus and returns it. */

import { button, submitButton, whileBusy } from "./buttons.js";
import { div, fill, h, uniqueId } from "./dom.js";
import { errorNotice } from "./feedback.js";
import { form } from "./fields.js";

/**
 * Resolves to true once `action` has succeeded, and to false when dismissed. A failure is shown in the dialog.
 * @param {{title: string, body: Child, confirm: string, danger?: boolean, action: () => Promise<unknown>}} question
 * @returns {Promise<boolean>}
 */
export function ask({ title, body, confirm, danger, action }) {
  const heading = h("h2", { id: uniqueId() }, title);
  const dialog = h("dialog", { "aria-labelledby": heading.id });
  const problem = div("stack");
  const submit = submitButton(confirm, danger ? "danger" : "primary");

  async function attempt() {
    try {
      await action();
      dialog.close("done");
    } catch (error) {
      fill(problem, errorNotice(error));
    }
  }

  const buttons = div(
    "row",
    button("Cancel", () => dialog.close()),
    submit,
  );
  dialog.append(form("stack", () => whileBusy(submit, attempt), heading, body, problem, buttons));
  document.body.append(dialog);
  dialog.showModal();
  dialog.querySelector("input")?.select();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    });
  });
}
