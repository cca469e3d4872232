import { get, post } from "../api.js";
import { answerView } from "../results/answer.js";
import { fitRow } from "../results/fit-list.js";
import { linkButton } from "../ui/buttons.js";
import { div, h } from "../ui/dom.js";
import { deferred, emptyState } from "../ui/feedback.js";
import { card, pageHeading } from "../ui/layout.js";

/** @type {View} */
export async function compareView({ query }) {
  const ids = query.get("fits")?.split(",").filter(Boolean) ?? [];
  if (ids.length < 2) {
    const advice = "Tick two or more finished fits of the same data in the list of fits.";
    return div(
      "stack",
      pageHeading("Compare fits"),
      emptyState("Nothing to compare yet", advice, linkButton("Choose fits", "/fits")),
    );
  }
  /** @type {Fit[]} */
  const fits = await Promise.all(ids.map((id) => get(`/fits/${encodeURIComponent(id)}`)));
  const comparison = deferred(async () => answerView(await post("/comparisons", { fit_ids: ids })));
  return div(
    "stack",
    pageHeading("Compare fits", { actions: linkButton("Choose other fits", "/fits") }),
    card(
      { title: "Fits" },
      h(
        "ul",
        { class: "records" },
        fits.map((fit) => h("li", { class: "record" }, fitRow(fit))),
      ),
    ),
    div("card", comparison),
  );
}
