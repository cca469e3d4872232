/** The specification as JSON: the same object that the library, the command line and the REST API take. */

import { post } from "../api.js";
import { ask } from "../ui/dialogs.js";
import { codeArea, field } from "../ui/fields.js";

/** Typed JSON reaches the form only once the server has accepted it. @param {import("./draft.js").Draft} draft */
export function editAsJson(draft) {
  let text = JSON.stringify(draft.spec, null, 2);
  const help = "Copy it to a file for sega fit --spec, or paste one here.";
  return ask({
    title: "Edit as JSON",
    body: field(
      { name: "spec", label: "Specification", help },
      codeArea(text, (typed) => (text = typed), { rows: 10 }),
    ),
    confirm: "Use it",
    action: async () => {
      const spec = JSON.parse(text);
      await post("/fits/check", { dataset_id: draft.dataset.id, spec });
      draft.replace({ ...spec, alternatives: spec.alternatives?.map(String) });
    },
  });
}
