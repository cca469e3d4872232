/** Wald tests: the presets, and restrictions typed in parameter names. */

import { button } from "../ui/buttons.js";
import { div } from "../ui/dom.js";
import { codeArea, field, fieldGroup } from "../ui/fields.js";
import { disclosure } from "../ui/layout.js";
import { workbench } from "./workbench.js";

const MAX_PRESETS_SHOWN = 4;

/** @param {FittedModel} fit @param {Menu} menu */
export function waldTests(fit, menu) {
  const names = fit.result.parameters.map(({ name }) => name);

  /** @param {import("./workbench.js").Bench} bench */
  function controls({ asked, compute }) {
    const placeholder = names.length > 1 ? `${names[0]} = ${names[1]}` : `${names[0]} = 0`;
    const typed = codeArea("", (text) => (asked.hypothesis = text), { placeholder });
    typed.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || event.shiftKey) return;
      event.preventDefault();
      compute();
    });

    /** @param {string} hypothesis */
    function run(hypothesis) {
      typed.value = asked.hypothesis = hypothesis;
      compute();
    }

    /** @param {string} name */
    function insert(name) {
      typed.setRangeText(name, typed.selectionStart, typed.selectionEnd, "end");
      asked.hypothesis = typed.value;
      typed.focus();
    }

    const presets = menu.presets.map(({ hypothesis, title }) =>
      button(title, () => run(hypothesis), { style: "small wordy" }),
    );
    const more = presets.slice(MAX_PRESETS_SHOWN);
    const help = "Linear or not. Separate several by semicolons: a = b; c / d = 2.";
    return [
      presets.length > 0 &&
        fieldGroup(
          { name: "presets", label: "Common hypotheses" },
          presets.slice(0, MAX_PRESETS_SHOWN),
          more.length > 0 && disclosure("More", div("stack tight", more)),
        ),
      field({ name: "hypothesis", label: "Hypothesis", help }, typed),
      disclosure(
        "Insert a parameter’s name",
        div(
          "chips",
          names.map((name) => button(name, () => insert(name), { style: "small wordy" })),
        ),
      ),
    ];
  }

  return workbench(fit, {
    name: "tests",
    title: "Wald tests",
    about: "For a likelihood-ratio test, fit the simpler model too and compare the two.",
    initial: { hypothesis: "" },
    controls,
    waitsWith:
      menu.presets.length > 0
        ? "Pick a common hypothesis, or type your own."
        : "Type a hypothesis in the parameters’ names.",
    action: "Test",
  });
}
