/** The outcome's levels from low to high, with their counts and the means to reorder them. */

import { button, iconButton } from "../ui/buttons.js";
import { div, h, hint } from "../ui/dom.js";
import { fieldGroup } from "../ui/fields.js";
import { count } from "../ui/format.js";

const MAX_LEVELS = 30;

/** @param {import("./draft.js").Draft} draft */
export function levelsField(draft) {
  const column = draft.dataset.columns.find(({ name }) => name === draft.outcome);
  const counts = new Map(column?.level_counts?.map((level) => [level.label, level.count]));
  /** @type {string[]} A data set stored without counts still has its labels. */
  const levels = draft.spec.levels?.map(String) ?? (counts.size > 0 ? [...counts.keys()] : (column?.levels ?? []));
  const isKnown = counts.size > 0 || draft.spec.levels || column?.type === "text";
  if (!draft.takes("levels") || !isKnown || levels.length === 0 || levels.length > MAX_LEVELS) return null;

  /** @param {string} label @param {number} index */
  function row(label, index) {
    const raise = () => draft.update({ levels: levels.toSpliced(index - 1, 2, label, levels[index - 1]) });
    const rows = counts.size > 0 && hint(count(counts.get(label) ?? 0, "row"));
    return h(
      "li",
      { class: "chip" },
      index > 0 && iconButton("up", `Move ${label} earlier`, raise),
      h("strong", {}, label),
      rows,
    );
  }

  const isUnsure = !draft.spec.levels && !column?.has_order;
  return fieldGroup(
    { name: "levels", label: "Levels", help: draft.family.options.levels.help },
    h("ol", { class: "chips levels" }, levels.map(row)),
    isUnsure &&
      div(
        "row",
        button("This order is right", () => draft.update({ levels }), { style: "small" }),
      ),
  );
}
