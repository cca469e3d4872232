/** The drop zone: sends a file with progress, and asks for a reading option when the file is ambiguous. */

import { ApiError, upload } from "../api.js";
import { navigate } from "../router.js";
import { session } from "../session.js";
import { button, submitButton } from "../ui/buttons.js";
import { div, fill, h, hint } from "../ui/dom.js";
import { errorNotice, messageOf, toast } from "../ui/feedback.js";
import { showFieldError } from "../ui/field-errors.js";
import { form } from "../ui/fields.js";
import { bytes } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { isReadOption, readOptionFields } from "./read-options.js";

/**
 * @param {AbortSignal} signal Aborted when the user has left the view. The upload goes on without them.
 * @param {(dataset: Dataset) => unknown} onUploaded
 */
export function uploader(signal, onUploaded = (dataset) => navigate(`/datasets/${dataset.id}`)) {
  const element = div("stack tight");
  const zone = dropZone((file) => send(file, {}));

  /** @param {File} file @param {ReadOptions} options */
  async function send(file, options) {
    const transfer = new AbortController();
    const meter = progressCard(file, () => transfer.abort());
    fill(element, meter.element);
    try {
      checkSize(file);
      const dataset = await upload(file, options, { onProgress: meter.update, signal: transfer.signal });
      if (signal.aborted) toast(`${file.name} is now among your data sets.`);
      else await onUploaded(dataset);
      fill(element, zone);
    } catch (error) {
      if (signal.aborted) toast(`${file.name} was not added. ${messageOf(error)}`);
      else if (error instanceof ApiError && isReadOption(error.field)) askHowToRead(file, options, error);
      else fill(element, zone, !transfer.signal.aborted && errorNotice(error));
    }
  }

  /** @param {File} file @param {ReadOptions} options @param {ApiError} error */
  function askHowToRead(file, options, error) {
    const question = form(
      "card",
      () => send(file, options),
      h("h2", {}, `How should ${file.name} be read?`),
      readOptionFields(options, error.field === "sheet" || options.sheet ? null : []),
      div(
        "row",
        submitButton("Read the file"),
        button("Choose another file", () => fill(element, zone)),
      ),
    );
    fill(element, question);
    showFieldError(question, error)?.focus();
  }

  fill(element, zone);
  return element;
}

/** A server that refuses a large upload closes the connection, which hides its reason. @param {File} file */
function checkSize(file) {
  const limit = session.limits?.max_upload_bytes;
  if (limit && file.size > limit) {
    const remedy = "Compress it, save it as Parquet, or drop the columns you do not need.";
    throw new Error(`${file.name} is ${bytes(file.size)}, and the limit is ${bytes(limit)}. ${remedy}`);
  }
}

/** @param {(file: File) => void} onFile */
function dropZone(onFile) {
  const picker = h("input", { type: "file", class: "visually-hidden" });
  const zone = h(
    "label",
    { class: "dropzone" },
    icon("upload"),
    h("strong", {}, "Drop a data file here, or ", h("u", {}, "browse")),
    h("span", { class: "hint" }, "CSV, Excel, Stata, SPSS, SAS or Parquet. Text files may be zipped."),
    picker,
  );
  picker.addEventListener("change", () => {
    const file = picker.files?.[0];
    picker.value = ""; // so that the same file can be picked again
    if (file) onFile(file);
  });
  zone.addEventListener("dragover", () => zone.classList.add("dragging"));
  zone.addEventListener("dragleave", () => zone.classList.remove("dragging"));
  zone.addEventListener("drop", (event) => {
    zone.classList.remove("dragging");
    const file = event.dataTransfer?.files[0];
    if (file) onFile(file);
  });
  return zone;
}

/** @param {File} file @param {() => void} cancel */
function progressCard(file, cancel) {
  const bar = h("progress", { max: 1, value: 0, "aria-label": "Upload" });
  const status = hint("Sending…");
  const cancelButton = button("Cancel", cancel, { style: "small" });
  const element = div("card", div("spread", div("", h("h2", {}, file.name), status), cancelButton), bar);

  /** @param {number} fraction */
  function update(fraction) {
    bar.value = fraction;
    status.textContent = `Sent ${bytes(fraction * file.size)} of ${bytes(file.size)}`;
    if (fraction < 1) return;
    bar.removeAttribute("value");
    status.textContent = "Reading the file and checking its columns…";
    cancelButton.hidden = true;
  }
  return { element, update };
}
