/** A table for a journal, of one fit or several. */

import { bench, MAX_ROWS_UNASKED } from "../analyses/workbench.js";
import { post } from "../api.js";
import { whileHere } from "../router.js";
import { button, iconButton } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { checkbox, field, fieldGroup, input } from "../ui/fields.js";
import { disclosure } from "../ui/layout.js";
import { download, save } from "../ui/save.js";
import { footnotes, table } from "../ui/table.js";
import { tableButtons } from "./answer.js";
import { warningList } from "./status.js";

/** @typedef {{name: string, label: string, isShown: boolean}} Row */

/** @param {Fit[]} fits */
export function journalTable(fits) {
  const heads = fits.map((_, index) => `(${index + 1})`);
  /** @type {Record<string, Row[]>} For estimates and for marginal effects, once the server has named them. */
  const rows = {};
  /** @type {Row[]} */
  let statistics = [];
  const [rowList, statisticList] = [div("stack tight"), div("stack tight")];
  const headFields = fits.map((fit, index) =>
    field(
      { name: `head-${index}`, label: fit.name },
      input(heads[index], (text) => (heads[index] = text)),
    ),
  );
  const folded = [
    disclosure("Rows", fieldGroup({ name: "keep", label: "Tick, rename and reorder" }, rowList)),
    disclosure("Column heads", fieldGroup({ name: "names", label: "One for each fit" }, headFields)),
    disclosure("Statistics", fieldGroup({ name: "statistics", label: "Under the rows" }, statisticList)),
  ];
  let drawLists = () => {};

  /** @param {import("../analyses/workbench.js").Bench} controls */
  function controls({ asked, choice, refresh }) {
    /** @param {Row} row @param {Child} text */
    const tick = (row, text) =>
      checkbox(text, `show:${row.name}`, row.isShown, (isTicked) => {
        row.isShown = isTicked;
        refresh();
      });
    /** @param {Row} row @param {number} index @param {Row[]} all */
    function rowFields(row, index, all) {
      const attributes = {
        placeholder: row.name,
        title: row.name,
        "aria-label": `Label of ${row.name}`,
        "data-key": `label:${row.name}`,
      };
      function raise() {
        all.splice(index - 1, 2, row, all[index - 1]);
        refresh();
      }
      return div(
        "journal-row",
        tick(row, h("span", { class: "visually-hidden" }, `Show ${row.name}`)),
        input(row.label, (text) => (row.label = text.trim()), attributes),
        index > 0 && iconButton("up", `Move ${row.name} earlier`, raise),
      );
    }
    drawLists = () => {
      fill(rowList, rows[asked.of]?.map(rowFields));
      fill(
        statisticList,
        statistics.map((row) => tick(row, row.label)),
      );
    };
    drawLists();
    return [
      choice("of", "Show", [
        ["estimates", "Estimates"],
        ["marginal-effects", "Average marginal effects"],
      ]),
      field(
        { name: "title", label: "Title" },
        input(asked.title, (text) => (asked.title = text.trim() || undefined)),
      ),
      choice("digits", "Decimals", ["2", "3", "4", "5"]),
      checkbox("Stars for significance", "stars", asked.stars, (isTicked) => {
        asked.stars = isTicked;
        refresh();
      }),
      folded,
    ];
  }

  /** @param {Record<string, any>} asked @param {AbortSignal} signal */
  async function answer(asked, signal) {
    /** @param {Row[]} list */
    const shown = (list) => list.filter((row) => row.isShown).map((row) => row.name);
    const { of } = asked;
    const own = rows[of];
    const request = {
      ...asked,
      fit_ids: fits.map(({ id }) => id),
      names: [...heads],
      keep: own && shown(own),
      labels: Object.fromEntries(own?.filter((row) => row.label).map((row) => [row.name, row.label]) ?? []),
      statistics: statistics.length > 0 ? shown(statistics) : undefined,
    };
    /** @type {JournalTable} */
    const made = await post("/tables", request, whileHere(signal));
    if (!rows[of]) {
      const printed = made.tables[0].rows.map(([label]) => label);
      rows[of] = made.available_rows.map((name) => ({ name, label: "", isShown: true }));
      if (statistics.length === 0)
        statistics = Object.entries(made.available_statistics).map(([name, label]) => ({
          name,
          label,
          isShown: printed.includes(label),
        }));
      drawLists();
    }
    return journalView(made, request);
  }

  const isLarge = fits.some((fit) => (fit.result?.n_rows ?? 0) > MAX_ROWS_UNASKED);
  return bench(
    {
      title: "Journal table",
      about: "Standard errors in parentheses, and fit statistics below.",
      initial: { of: "estimates", digits: "3", stars: false },
      controls,
      waits: ({ of }) =>
        isLarge && of !== "estimates" && "Press Update. This goes through all the data, which takes a while.",
      action: "Update",
    },
    answer,
  );
}

/** @param {JournalTable} made @param {object} request */
function journalView({ tables: [shown], exports, warnings }, request) {
  const style = /** @type {const} */ ({ style: "small", icon: "download" });
  return [
    h("h3", {}, shown.title),
    div("stack tight", warningList(warnings)),
    div("stack tight journal", table(shown), footnotes(shown.notes)),
    div(
      "row",
      button("Word", () => download("/tables.docx", request), { ...style, name: "Save the table as Word" }),
      button("HTML", () => save(exports.html, "sega-table.html"), { ...style, name: "Save the table as HTML" }),
      tableButtons(({ key, suffix }) => save(exports[key], `sega-table.${suffix}`)),
    ),
  ];
}
