/** A summary of the data that the stated model would use, from the form's last check. */

import { button } from "../ui/buttons.js";
import { div, fill, h } from "../ui/dom.js";
import { card } from "../ui/layout.js";
import { footnotes, table } from "../ui/table.js";

/** @param {(() => unknown) | null} checkNow Given where the data are too large to be checked unasked. */
export function dataInUse(checkNow) {
  const content = div("in-use");
  const actions = checkNow && button("Check and summarise", checkNow, { style: "small" });
  const element = card(
    {
      title: "The data in use",
      about: "After filters and dropped rows. Shown once the model has passed its check.",
      actions,
    },
    content,
  );

  /** @param {ShownTable} shown */
  const titled = (shown) => div("stack tight", h("h3", {}, shown.title), table(shown), footnotes(shown.notes));

  /** Null hides a summary that no longer holds. It keeps its room, so that the page does not jump. @param {ShownTable[] | null} tables */
  function show(tables) {
    content.style.visibility = tables ? "" : "hidden";
    if (tables) fill(content, div("stack", tables.slice(0, -1).map(titled)), tables.slice(-1).map(titled));
    element.hidden = !checkNow && !content.firstChild;
  }
  return { element, show };
}
