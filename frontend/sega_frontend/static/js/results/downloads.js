/** Files that a fit hands out, predictions among them. */

import { get } from "../api.js";
import { analyses } from "../catalogue.js";
import { uploader } from "../data/upload.js";
import { button } from "../ui/buttons.js";
import { div, fill, h, hint } from "../ui/dom.js";
import { deferred, errorNotice } from "../ui/feedback.js";
import { checkbox, field, select } from "../ui/fields.js";
import { card, disclosure } from "../ui/layout.js";
import { download } from "../ui/save.js";
import { tableButtons } from "./answer.js";
import { reportCard } from "./report.js";

const MAX_DATASETS_OFFERED = 100;

/** @param {FittedModel} fit @param {Menu} menu @param {AbortSignal} signal */
export function downloads(fit, menu, signal) {
  return div("columns", div("stack", reportCard(fit, signal), filesCard(fit)), predictionsCard(fit, menu, signal));
}

/** @param {{id: string}} fit @param {string} file */
function downloadFile({ id }, file) {
  return download(`/fits/${id}/downloads/${file}`);
}

/** @param {{id: string}} fit */
export function estimateButtons(fit) {
  return tableButtons(({ suffix }) => downloadFile(fit, `table.${suffix}`));
}

/** @param {FittedModel} fit */
function filesCard(fit) {
  /** @param {string} title @param {string} about @param {Child} buttons */
  const row = (title, about, buttons) =>
    h("li", { class: "record" }, div("record-main", h("strong", {}, title), hint(about)), div("row", buttons));
  /** @param {string} title @param {string} about @param {string} file */
  function fileRow(title, about, file) {
    const format = file.split(".")[1].toUpperCase();
    return row(
      title,
      about,
      button(format, () => downloadFile(fit, file), {
        style: "small",
        icon: "download",
        name: `${title} as ${format}`,
      }),
    );
  }
  const rows = [
    row("Table of estimates", "With its notes and warnings.", estimateButtons(fit)),
    fit.result.vcov && fileRow("Covariance matrix", "Of the estimates.", "covariance.csv"),
    fileRow("Whole result", "Opens in Python with sega.load.", "result.json"),
  ];
  return card(
    { title: "Files", about: "Each figure and table also has its own buttons." },
    h("ul", { class: "records" }, rows),
  );
}

/** @param {FittedModel} fit @param {Menu} menu @param {AbortSignal} signal */
function predictionsCard(fit, menu, signal) {
  const problem = div("stack");
  const source = div("stack");
  let datasetId = fit.dataset_id;
  let bands = false;

  async function sourceField() {
    /** @type {Page<DatasetSummary>} */
    const { items } = await get(`/datasets?limit=${MAX_DATASETS_OFFERED}`);
    /** @type {[string, string][]} */
    const others = items.filter(({ id }) => id !== fit.dataset_id).map(({ id, name }) => [id, name]);
    const control = select([[fit.dataset_id, "The fitted data"], ...others], datasetId, (id) => (datasetId = id));
    return field({ name: "dataset_id", label: "Predict for" }, control);
  }

  /** @param {Dataset} dataset */
  async function onUploaded(dataset) {
    datasetId = dataset.id;
    fill(source, await sourceField());
    newFile.open = false;
  }

  /** @param {string} table */
  async function compute(table) {
    fill(problem);
    await downloadFile(fit, `${table}.csv?dataset_id=${datasetId}&bands=${bands}`).catch((error) =>
      fill(problem, errorNotice(error)),
    );
  }

  const newFile = disclosure("Upload a new file", uploader(signal, onUploaded));
  source.append(deferred(sourceField, "Loading…"));
  const others = menu.analyses.map((name) => analyses[name]).filter((it) => it.download && it.name !== "predictions");
  return card(
    { title: "Predictions", about: analyses.predictions.summary },
    source,
    newFile,
    checkbox("Add 95% bands (much slower)", "bands", false, (isTicked) => (bands = isTicked)),
    problem,
    div(
      "row",
      button("Download predictions", () => compute("predictions"), { style: "primary", icon: "download" }),
      others.map(({ name, summary }) =>
        button(summary.replace(/\.$/, ""), () => compute(name), { style: "wordy", icon: "download" }),
      ),
    ),
  );
}
