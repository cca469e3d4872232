/** Shows any answer of the API: its warnings, figure, tables and notes, with buttons that save them. */

import { figureView } from "../plots/figure.js";
import { button } from "../ui/buttons.js";
import { div, h } from "../ui/dom.js";
import { disclosure } from "../ui/layout.js";
import { fileStem, save } from "../ui/save.js";
import { footnotes, table } from "../ui/table.js";
import { warningList } from "./status.js";

export const TABLE_FORMATS = /** @type {const} */ ([
  { key: "csv", label: "CSV", suffix: "csv" },
  { key: "latex", label: "LaTeX", suffix: "tex" },
  { key: "markdown", label: "Markdown", suffix: "md" },
]);

/** @param {(format: (typeof TABLE_FORMATS)[number]) => unknown} saveAs */
export function tableButtons(saveAs) {
  return TABLE_FORMATS.map((format) =>
    button(format.label, () => saveAs(format), {
      style: "small",
      icon: "download",
      name: `Save the table as ${format.label}`,
    }),
  );
}

/**
 * @param {Answer} answer
 * @param {Warning[]} shownAbove Warnings that the page already shows. `not_converged` is repeated all the same.
 */
export function answerView(answer, shownAbove = []) {
  const { title, figure, tables, exports } = answer;
  const warnings = answer.warnings.filter(
    ({ code, message }) => code === "not_converged" || !shownAbove.some((shown) => shown.message === message),
  );
  const isCurve = "x" in answer;
  const drawn = figure && figureView(figure, title).element;
  const numbers = [
    tables.map((shown, index) => div("stack tight", index > 0 && h("h3", {}, shown.title), table(shown))),
    div(
      "row end",
      tableButtons(({ key, suffix }) => save(exports[key], `${fileStem(title)}.${suffix}`)),
    ),
  ];
  const notes = footnotes([...new Set([...tables.flatMap((shown) => shown.notes), ...answer.notes])]);
  return [
    h("h3", {}, tables[0]?.title ?? title),
    div("stack tight", warningList(warnings)),
    answer.conclusion && h("p", { class: "verdict" }, answer.conclusion),
    isCurve ? [drawn, notes, disclosure("The numbers behind the curve", numbers)] : [drawn, numbers, notes],
  ];
}
