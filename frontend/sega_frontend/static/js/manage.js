/** Renaming and deleting data sets and fits. */

import { get, request } from "./api.js";
import { iconButton } from "./ui/buttons.js";
import { ask } from "./ui/dialogs.js";
import { div, h } from "./ui/dom.js";
import { field, input } from "./ui/fields.js";
import { count } from "./ui/format.js";

/** @typedef {"datasets" | "fits"} Collection */

const NOUNS = { datasets: "data set", fits: "fit" };

/**
 * @param {Collection} collection
 * @param {{id: string, name: string}} item
 * @param {{onRenamed: () => unknown, onDeleted: () => unknown}} handlers
 */
export function manageButtons(collection, item, { onRenamed, onDeleted }) {
  return div(
    "icon-buttons",
    iconButton("pencil", `Rename ${item.name}`, async () => (await rename(collection, item)) && onRenamed()),
    iconButton("trash", `Delete ${item.name}`, async () => (await remove(collection, item)) && onDeleted()),
  );
}

/** @param {Collection} collection @param {{id: string, name: string}} item */
function rename(collection, { id, name }) {
  let newName = name;
  return ask({
    title: `Rename this ${NOUNS[collection]}`,
    body: field(
      { name: "name", label: "Name" },
      input(name, (text) => (newName = text.trim())),
    ),
    confirm: "Rename",
    action: () => request("PATCH", `/${collection}/${id}`, { name: newName }),
  });
}

/** @param {Collection} collection @param {{id: string, name: string}} item */
async function remove(collection, { id, name }) {
  const fits = collection === "datasets" ? (await get(`/fits?dataset_id=${id}&limit=1`)).total : 0;
  const along = fits > 0 && [" and the ", h("strong", {}, count(fits, "fit")), " made from it"];
  return ask({
    title: `Delete this ${NOUNS[collection]}?`,
    body: h("p", {}, h("strong", {}, name), along, " will be deleted. This cannot be undone."),
    confirm: "Delete",
    danger: true,
    action: () => request("DELETE", `/${collection}/${id}${fits > 0 ? "?force=true" : ""}`),
  });
}
