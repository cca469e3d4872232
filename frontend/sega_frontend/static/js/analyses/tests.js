/** What is typed in parameter names: Wald tests, with their presets, and functions of the parameters. */

import { analyses } from "../catalogue.js";
import { button } from "../ui/buttons.js";
import { div } from "../ui/dom.js";
import { codeArea, field, fieldGroup } from "../ui/fields.js";
import { disclosure } from "../ui/layout.js";
import { levelField, workbench } from "./workbench.js";

const MAX_PRESETS_SHOWN = 4;

/** @typedef {import("./workbench.js").Bench} Bench */

/** @param {FittedModel} fit @param {Menu} menu */
export function waldTests(fit, menu) {
  const [first, second = "0"] = fit.result.parameters.map(({ name }) => name);

  /** @param {Bench} bench */
  function controls(bench) {
    const help = "Linear or not. Separate several by semicolons: a = b; c / d = 2.";
    const editor = parameterEditor(
      fit,
      bench,
      { name: "hypothesis", label: "Hypothesis", help },
      `${first} = ${second}`,
    );
    const presets = menu.presets.map(({ hypothesis, title }) =>
      button(title, () => editor.run(hypothesis), { style: "small wordy" }),
    );
    const more = presets.slice(MAX_PRESETS_SHOWN);
    return [
      presets.length > 0 &&
        fieldGroup(
          { name: "presets", label: "Common hypotheses" },
          presets.slice(0, MAX_PRESETS_SHOWN),
          more.length > 0 && disclosure("More", div("stack tight", more)),
        ),
      editor.fields,
    ];
  }

  const tests = workbench(fit, {
    name: "tests",
    title: "Wald tests",
    about: "For a likelihood-ratio test, fit the simpler model too and compare the two.",
    initial: { hypothesis: "" },
    controls,
    waits: () =>
      menu.presets.length > 0
        ? "Pick a common hypothesis, or type your own."
        : "Type a hypothesis in the parameters’ names.",
    action: "Test",
  });
  return [tests, menu.analyses.includes("functions") && functions(fit, `${second} / ${first}`)];
}

/** @param {FittedModel} fit @param {string} example */
function functions(fit, example) {
  const labelling = { name: "expressions", label: "Functions", help: analyses.functions.options.expressions.help };
  return workbench(fit, {
    name: "functions",
    title: "Functions of the parameters",
    initial: { expressions: "" },
    controls: (bench) => [parameterEditor(fit, bench, labelling, example).fields, levelField(bench)],
    waits: ({ expressions }) => !expressions && "Type a function in the parameters’ names, such as a ratio.",
  });
}

/** @param {FittedModel} fit @param {Bench} bench @param {import("../ui/fields.js").Labelling} labelling @param {string} placeholder */
function parameterEditor(fit, { asked, compute }, labelling, placeholder) {
  const typed = codeArea(asked[labelling.name], (text) => (asked[labelling.name] = text), { placeholder });
  typed.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.shiftKey) return;
    event.preventDefault();
    compute();
  });

  /** @param {string} text */
  function run(text) {
    typed.value = asked[labelling.name] = text;
    compute();
  }

  /** @param {string} name */
  function insert(name) {
    typed.setRangeText(name, typed.selectionStart, typed.selectionEnd, "end");
    typed.dispatchEvent(new Event("input", { bubbles: true }));
    typed.focus();
  }

  const names = fit.result.parameters.map(({ name }) => button(name, () => insert(name), { style: "small wordy" }));
  return { run, fields: [field(labelling, typed), disclosure("Insert a parameter’s name", div("chips", names))] };
}
