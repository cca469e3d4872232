/** Controls for `at`: values for the variables that should not stand at their means. */

import { div } from "../ui/dom.js";
import { field, fieldGroup, input, numberOrText, select } from "../ui/fields.js";
import { number } from "../ui/format.js";
import { disclosure } from "../ui/layout.js";

const MAX_ALTERNATIVES = 100; // beyond this, a box for each is of no use

/** @param {Menu} menu */
export function profileEditor({ variables, alternatives }) {
  /** @type {Map<string, Map<string | null, string | number>>} By variable, then by alternative (null for all). */
  const values = new Map(variables.map(({ name }) => [name, new Map()]));

  /** @param {Variable} variable @param {string | null} alternative */
  function control({ name, kind, levels, mean }, alternative) {
    const given = values.get(name) ?? new Map();
    /** @param {string | number | undefined} value */
    const set = (value) => (value === undefined ? given.delete(alternative) : given.set(alternative, value));
    const average = Array.isArray(mean) ? mean[alternatives.indexOf(alternative ?? "")] : mean;
    const element =
      kind === "category"
        ? select([["", "Sample shares"], ...(levels ?? [])], given.get(alternative) ?? "", (level) =>
            set(level || undefined),
          )
        : input(given.get(alternative), (text) => set(numberOrText(text)), { placeholder: number(average) });
    const label = alternative === null ? name : `${name}, ${alternative}`;
    return field({ name: `at:${label}`, label }, element);
  }

  /** @param {string} [moving] The variable that the analysis itself sets. */
  function fields(moving) {
    const controls = variables
      .filter(({ scope }) => scope !== "attribute" || alternatives.length <= MAX_ALTERNATIVES)
      .filter(({ name, scope }) => name !== moving || scope === "attribute")
      .map((variable) => (variable.scope === "attribute" ? alternatives : [null]).map((one) => control(variable, one)));
    if (controls.length === 0) return null;
    const group = fieldGroup(
      { name: "at", label: "Hold at", help: "An empty box stands for the mean." },
      div("fields narrow", controls),
    );
    return Object.assign(disclosure("Set other variables", group), { open: at(moving) !== undefined });
  }

  /** @param {string} [moving] */
  function at(moving) {
    const entries = [...values]
      .filter(([name, given]) => given.size > 0 && !(name === moving && given.has(null)))
      .map(([name, given]) => [name, given.get(null) ?? Object.fromEntries(given)]);
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  }

  return { fields, at };
}
