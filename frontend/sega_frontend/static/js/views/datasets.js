import { uploader } from "../data/upload.js";
import { manageButtons } from "../manage.js";
import { linkButton } from "../ui/buttons.js";
import { div, h, hint } from "../ui/dom.js";
import { emptyState } from "../ui/feedback.js";
import { count, moment } from "../ui/format.js";
import { pageHeading } from "../ui/layout.js";
import { pagedList } from "../ui/paged-list.js";

/** @type {View} */
export async function datasetsView({ signal }) {
  const empty = emptyState(
    "No data sets yet",
    "Drop a file above, or begin with an example.",
    linkButton("See the examples", "/"),
  );
  const list = await pagedList({ path: "/datasets", row, frame: (rows) => div("card", rows), empty, signal });
  return div("stack", pageHeading("Data sets"), uploader(signal), list);
}

/** @param {DatasetSummary} dataset @param {() => Promise<void>} reload */
function row(dataset, reload) {
  const link = h("a", { href: `/datasets/${dataset.id}` }, dataset.name);
  return [
    div(
      "record-main",
      link,
      hint(`${count(dataset.n_rows, "row")} · ${count(dataset.n_columns, "column")} · ${moment(dataset.created_at)}`),
    ),
    div("record-actions", manageButtons("datasets", dataset, { onRenamed: reload, onDeleted: reload })),
  ];
}
