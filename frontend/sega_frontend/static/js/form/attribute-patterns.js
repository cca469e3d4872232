/** Wide layout: where to find an attribute whose columns are not named in one of the usual ways. */

import { button, iconButton } from "../ui/buttons.js";
import { ask } from "../ui/dialogs.js";
import { div, h, hint } from "../ui/dom.js";
import { field, fieldGroup, input, select } from "../ui/fields.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** The attributes that the server found, and those that the user described. @param {Draft} draft */
export function wideAttributes({ dataset, spec }) {
  return [...new Set([...Object.keys(dataset.attributes), ...Object.keys(spec.columns ?? {})])];
}

/** @param {Draft} draft */
export function attributePatterns(draft) {
  const entries = Object.entries(draft.spec.columns ?? {});
  const rows = entries.map(([name, where], index) => {
    const rest = entries.toSpliced(index, 1);
    const remove = () => draft.update({ columns: rest.length ? Object.fromEntries(rest) : undefined });
    const place = typeof where === "string" ? where : Object.values(where).join(", ");
    return div(
      "row",
      h("code", { class: "formula" }, `${name}: ${place}`),
      iconButton("trash", `Remove ${name}`, remove),
    );
  });
  const help = "Columns named like price.bus, price_bus or bus_price are found by themselves.";
  const add = button("Describe another attribute", () => void describeAttribute(draft), {
    style: "small",
    icon: "plus",
  });
  return fieldGroup({ name: "columns", label: "Attribute columns", help }, rows, div("row", add));
}

/** @param {Draft} draft */
function describeAttribute(draft) {
  const { columns } = draft.dataset;
  const labels = draft.spec.alternatives ?? columns.find(({ name }) => name === draft.outcome)?.levels ?? [];
  /** @type {Map<string, string>} */
  const picked = new Map();
  let name = "";
  let pattern = "";
  const pickers = labels.map((label) =>
    field(
      { name: label, label },
      select(
        columns.map((column) => column.name),
        "",
        (column) => picked.set(label, column),
      ),
    ),
  );
  return ask({
    title: "Describe an attribute",
    body: [
      field(
        { name: "name", label: "Its name in the formula" },
        input("", (text) => (name = text.trim()), { placeholder: "price" }),
      ),
      field(
        { name: "pattern", label: "Pattern of its columns", help: "{alt} stands for the alternative’s label." },
        input("", (text) => (pattern = text.trim()), { placeholder: "{alt}Price" }),
      ),
      pickers.length > 0 && [hint("Or pick each alternative’s column:"), div("fields", pickers)],
    ],
    confirm: "Add",
    action: async () => {
      if (!name || !(pattern || picked.size))
        throw new Error("Give the attribute a name, and a pattern or its columns.");
      draft.update({ columns: { ...draft.spec.columns, [name]: pattern || Object.fromEntries(picked) } });
    },
  });
}
