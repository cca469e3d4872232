import { get, post } from "../api.js";
import { uploader } from "../data/upload.js";
import { fitRow } from "../results/fit-list.js";
import { navigate } from "../router.js";
import { button, linkButton } from "../ui/buttons.js";
import { div, h, hint } from "../ui/dom.js";
import { card } from "../ui/layout.js";

/** @type {View} */
export async function startView({ signal }) {
  /** @type {[Page<Example>, Page<FitSummary>]} */
  const [examples, recent] = await Promise.all([get("/examples"), get("/fits?limit=4")]);
  document.title = "SEGA: models of choices and limited outcomes";
  const pitch = div(
    "stack",
    h("h1", {}, "Models of choices and limited outcomes, by maximum likelihood"),
    h(
      "p",
      { class: "lead" },
      "Bring your data, state a model and watch it converge. Leave with elasticities, tests and tables that are ready for your paper.",
    ),
  );
  return div(
    "stack start",
    div("hero", pitch, uploader(signal)),
    h(
      "section",
      { class: "stack" },
      h("h2", {}, "Or begin with an example"),
      div("columns examples", examples.items.map(exampleCard)),
    ),
    recent.total > 0 && recentFits(recent.items),
  );
}

/** @param {Example} example */
function exampleCard({ name, title, model_title, description, credit, spec }) {
  async function open() {
    const dataset = await post(`/examples/${name}`);
    await navigate(`/datasets/${dataset.id}?example=${name}`);
  }
  async function fitNow() {
    const dataset = await post(`/examples/${name}`);
    const fit = await post("/fits", { dataset_id: dataset.id, spec, name: title });
    await navigate(`/fits/${fit.id}`);
  }
  return h(
    "article",
    { class: "card example" },
    div("", h("p", { class: "eyebrow" }, model_title), h("h3", {}, title)),
    h("p", {}, description),
    div("stack tight", h("code", { class: "formula" }, spec.formula), hint(credit)),
    div(
      "row",
      button("Fit it now", fitNow, { style: "primary", name: `Fit it now: ${title}` }),
      button("Open in the form", open, { name: `Open in the form: ${title}` }),
    ),
  );
}

/** @param {FitSummary[]} fits */
function recentFits(fits) {
  const rows = fits.map((fit) => h("li", { class: "record" }, fitRow(fit)));
  const actions = linkButton("All fits", "/fits", { style: "small" });
  return card({ title: "Recent fits", actions }, h("ul", { class: "records" }, rows));
}
