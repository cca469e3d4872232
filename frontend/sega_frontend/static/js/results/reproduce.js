/** The calls that give this fit again. */

import { get } from "../api.js";
import { button } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { deferred } from "../ui/feedback.js";
import { card } from "../ui/layout.js";
import { copyText } from "../ui/save.js";

const TITLES = { python: "Python", cli: "Command line", curl: "curl" };

/** @param {{id: string}} fit */
export function reproduce({ id }) {
  return deferred(async () => {
    const snippets = await get(`/fits/${id}/reproduce`);
    return Object.entries(TITLES).map(([key, title]) => {
      const code = h("pre", { class: "code" }, snippets[key].trim());
      const copy = button("Copy", () => copyText(code), { style: "small", icon: "copy", name: `Copy: ${title}` });
      return card({ title, actions: copy }, code);
    });
  }, "Loading…");
}
