import { get, post } from "../api.js";
import { answerView } from "../results/answer.js";
import { fitRow } from "../results/fit-list.js";
import { journalTable } from "../results/journal.js";
import { linkButton } from "../ui/buttons.js";
import { div, h } from "../ui/dom.js";
import { deferred, emptyState } from "../ui/feedback.js";
import { count } from "../ui/format.js";
import { disclosure, pageHeading } from "../ui/layout.js";
import { tabs } from "../ui/tabs.js";

/** Several fits side by side, and a journal table of them. One fit has the table alone. @type {View} */
export async function compareView({ query }) {
  const ids = query.get("fits")?.split(",").filter(Boolean) ?? [];
  if (ids.length === 0) {
    const advice = "Tick two or more finished fits of the same data in the list of fits.";
    return div(
      "stack",
      pageHeading("Compare fits"),
      emptyState("Nothing to compare yet", advice, linkButton("Choose fits", "/fits")),
    );
  }
  /** @type {Fit[]} */
  const fits = await Promise.all(ids.map((id) => get(`/fits/${encodeURIComponent(id)}`)));
  const actions = linkButton("Choose other fits", "/fits");
  if (fits.length === 1) {
    const about = h("a", { href: `/fits/${fits[0].id}` }, fits[0].name);
    return div("stack", pageHeading("A table for a journal", { about, actions }), journalTable(fits));
  }
  const comparison = () => deferred(async () => answerView(await post("/comparisons", { fit_ids: ids })));
  const rows = fits.map((fit) => h("li", { class: "record" }, fitRow(fit)));
  return div(
    "stack",
    pageHeading("Compare fits", { actions }),
    disclosure(`The ${count(fits.length, "fit")}`, div("card", h("ul", { class: "records" }, rows))),
    tabs("Views of the fits", [
      { id: "comparison", label: "Comparison", build: () => div("card", comparison()) },
      { id: "journal", label: "Journal table", build: () => journalTable(fits) },
    ]),
  );
}
