/** A tab for any analysis that has none of its own, with controls made from its options. */

import { field, input, numberOrText } from "../ui/fields.js";
import { sentenceCase } from "../ui/format.js";
import { profileEditor } from "./profile.js";
import { levelField, numericNames, workbench } from "./workbench.js";

const LEFT_AT_DEFAULT = ["draws", "seed"];

/** @param {Analysis} analysis @param {FittedModel} fit @param {Menu} menu */
export function genericAnalysis({ name, options }, fit, menu) {
  const profile = profileEditor(menu);
  const numeric = numericNames(menu.variables);
  /** @type {Record<string, string[]>} What an option of this name picks from. */
  const known = { variable: numeric, price: numeric, effect: menu.random_terms, alternative: menu.alternatives };
  const entries = Object.entries(options).filter(([key]) => !LEFT_AT_DEFAULT.includes(key));
  const isIncomplete = entries.some(([, { required }]) => required);

  /** @param {import("./workbench.js").Bench} bench @param {[string, Option]} entry */
  function control(bench, [key, { help, type, choices, required }]) {
    if (key === "level") return levelField(bench);
    if (key === "at") return profile.fields();
    const label = sentenceCase(key);
    if (choices.length > 0)
      return bench.choice(
        key,
        label,
        choices.map((one) => [one, sentenceCase(one)]),
      );
    if (known[key]) return bench.choice(key, label, required ? known[key] : [["", "None"], ...known[key]]);
    if (!["string", "number", "integer"].includes(type)) return null;
    const onInput = (/** @type {string} */ text) => (bench.asked[key] = numberOrText(text));
    return field({ name: key, label, help }, input(bench.asked[key], onInput));
  }

  return workbench(fit, {
    name,
    title: sentenceCase(name),
    initial: Object.fromEntries(entries.flatMap(([key, it]) => (it.choices.length > 0 ? [[key, it.default]] : []))),
    controls: (bench) => entries.map((entry) => control(bench, entry)),
    body: (asked) => ({ ...asked, at: profile.at() }),
    waits: () => isIncomplete && "Fill in the fields, then press Compute.",
  });
}
