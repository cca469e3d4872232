import { get } from "../api.js";
import { previewCard } from "../data/preview.js";
import { modelForm } from "../form/model-form.js";
import { manageButtons } from "../manage.js";
import { preloadPlotly } from "../plots/plotly.js";
import { fitList } from "../results/fit-list.js";
import { navigate } from "../router.js";
import { div, fill } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { pageHeading } from "../ui/layout.js";

/** @type {View} */
export async function datasetView({ id, query, signal }) {
  /** @type {[Dataset, Spec | undefined, HTMLElement]} */
  const [dataset, start, fits] = await Promise.all([
    get(`/datasets/${id}`),
    startingSpec(query),
    fitList({ title: "Fits of this data set", datasetId: id, signal }),
  ]);
  const heading = div("");

  /** Only the heading is redrawn after a rename, so that the form keeps its edits. @param {Dataset} current */
  function drawHeading(current) {
    const actions = manageButtons("datasets", current, {
      onRenamed: async () => drawHeading(await get(`/datasets/${id}`)),
      onDeleted: () => navigate("/datasets"),
    });
    const about = `${count(current.n_rows, "row")} · ${count(current.columns.length, "column")}`;
    fill(heading, pageHeading(current.name, { about, actions }));
  }

  drawHeading(dataset);
  preloadPlotly(); // while the model is being stated, and before a fit takes every core
  return div("stack", heading, div("modelling", previewCard(dataset), modelForm(dataset, start, signal)), fits);
}

/** The specification of the fit or the example that the address names. @param {URLSearchParams} query */
async function startingSpec(query) {
  const fitId = query.get("from");
  if (fitId) return (await get(`/fits/${encodeURIComponent(fitId)}`)).spec;
  if (!query.has("example")) return undefined;
  /** @type {Page<Example>} */
  const examples = await get("/examples");
  return examples.items.find(({ name }) => name === query.get("example"))?.spec;
}
