/** The first rows of a data set, with each column's type and missing count, and the way to read the file again. */

import { get, post, request } from "../api.js";
import { navigate } from "../router.js";
import { submitButton, whileBusy } from "../ui/buttons.js";
import { div, fill, h, hint } from "../ui/dom.js";
import { errorNotice, notice, toast } from "../ui/feedback.js";
import { clearFieldErrors, showFieldError } from "../ui/field-errors.js";
import { form } from "../ui/fields.js";
import { count } from "../ui/format.js";
import { card, disclosure, folded } from "../ui/layout.js";
import { scrollFrame } from "../ui/table.js";
import { isNumeric } from "./columns.js";
import { readOptionFields } from "./read-options.js";

const MAX_COLUMNS = 300;
const MAX_NOTES = 6;

/** @param {Dataset} dataset */
export function previewCard(dataset) {
  const shownColumns = Math.min(MAX_COLUMNS, dataset.preview.columns.length);
  const cut = shownColumns < dataset.columns.length ? ` and ${count(shownColumns, "column")}` : "";
  const about = `The first ${count(dataset.preview.rows.length, "row")}${cut}.`;
  return card({ title: "Preview", about }, previewTable(dataset, shownColumns), notes(dataset), rereadForm(dataset));
}

/** @param {Dataset} dataset @param {number} shownColumns */
function previewTable({ columns, preview }, shownColumns) {
  const shown = columns.slice(0, shownColumns);
  const rows = preview.rows.map((row) =>
    h(
      "tr",
      {},
      shown.map((column, index) => h("td", { class: isNumeric(column) && "number" }, cellText(row[index]))),
    ),
  );
  const table = h("table", {}, h("thead", {}, h("tr", {}, shown.map(columnHeading))), h("tbody", {}, rows));
  return scrollFrame("Preview of the data", "preview", table);
}

/** @param {Column} column */
function columnHeading(column) {
  const { name, type, n_missing, n_distinct } = column;
  return h(
    "th",
    { scope: "col", class: isNumeric(column) && "number", title: `${name}: ${count(n_distinct, "distinct value")}` },
    h("strong", {}, name),
    h("span", {}, type),
    h(
      "span",
      { class: n_missing > 0 && "has-missing" },
      n_missing > 0 ? `${count(n_missing)} missing` : "none missing",
    ),
  );
}

/** @param {unknown} value */
function cellText(value) {
  return value == null ? h("i", { class: "muted" }, "missing") : String(value);
}

/** @param {Dataset} dataset */
function notes(dataset) {
  const all = [
    ...dataset.columns.flatMap(({ name, note }) => (note ? [notice("warn", name, note)] : [])),
    ...dataset.notes.map((note) => notice("plain", "", note)),
  ];
  return div("stack tight", folded(all, MAX_NOTES, "note"));
}

/** @param {Dataset} dataset */
function rereadForm(dataset) {
  const options = { ...dataset.read_options };
  const submit = submitButton("Read the file again", "");
  const problem = div("stack");
  const advice = hint("If the preview looks wrong, correct what was detected.");
  const element = form(
    "stack",
    () => whileBusy(submit, reread),
    advice,
    readOptionFields(options, dataset.sheets),
    problem,
    div("row", submit),
  );

  async function reread() {
    clearFieldErrors(element);
    fill(problem);
    try {
      const created = await post(`/datasets/${dataset.id}/reread`, { options });
      const isUsed = (await get(`/fits?dataset_id=${dataset.id}&limit=1`)).total > 0;
      if (!isUsed) await request("DELETE", `/datasets/${dataset.id}`);
      await navigate(`/datasets/${created.id}`);
      toast(isUsed ? "Read again as a new data set. The old one stays with its fits." : "The file was read again.");
    } catch (error) {
      if (!showFieldError(element, error)) fill(problem, errorNotice(error));
    }
  }

  return disclosure("Reading options", element);
}
