/** Shows any answer of the API: its warnings, figure, tables and notes, with buttons that save them. */

import { figureView } from "../plots/figure.js";
import { button } from "../ui/buttons.js";
import { div, h } from "../ui/dom.js";
import { disclosure } from "../ui/layout.js";
import { fileStem, save } from "../ui/save.js";
import { footnotes, table } from "../ui/table.js";
import { warningList } from "./status.js";

const TABLE_FORMATS = /** @type {const} */ ([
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
  const drawn = figure && figureView(figure, title).element;
  const listed = tables.map((shown, index) => [
    index > 0 && h("h3", {}, shown.title),
    table(shown),
    footnotes(shown.notes.filter((note) => note !== answer.conclusion)),
  ]);
  const numbers = div(
    "stack tight",
    listed,
    div(
      "row end",
      tableButtons(({ key, suffix }) => save(exports[key], `${fileStem(title)}.${suffix}`)),
    ),
  );
  const isCurve = "x" in answer;
  return [
    h("h3", {}, tables[0].title),
    div("stack tight", warningList(warnings)),
    answer.conclusion && h("p", { class: "verdict" }, answer.conclusion),
    isCurve
      ? [drawn, footnotes(answer.notes), disclosure("The numbers behind the curve", numbers)]
      : div("answer", drawn, numbers),
  ];
}
