import { fitList } from "../results/fit-list.js";
import { linkButton } from "../ui/buttons.js";
import { div } from "../ui/dom.js";
import { emptyState } from "../ui/feedback.js";
import { pageHeading } from "../ui/layout.js";

/** @type {View} */
export async function fitsView({ signal }) {
  const advice = "Upload a file or open an example, and state a model. Every fit is kept here.";
  const empty = emptyState("No fits yet", advice, linkButton("Fit a model", "/", { style: "primary" }));
  const list = await fitList({ title: "Newest first", empty, signal });
  return div("stack", pageHeading("Fits"), list);
}
