/** A list that the API serves a page at a time. */

import { get } from "../api.js";
import { button } from "./buttons.js";
import { div, fill, h, hint } from "./dom.js";
import { count } from "./format.js";

const PAGE_SIZE = 25;
const POLL_MS = 2000;

/**
 * @template Item
 * @param {object} list
 * @param {string} list.path
 * @param {Record<string, string>} [list.filter]
 * @param {(item: Item, reload: () => Promise<void>) => Child} list.row
 * @param {(rows: HTMLElement) => Child} list.frame Surrounds the rows, when there are any.
 * @param {Child} [list.empty]
 * @param {(item: Item) => boolean} [list.isChanging] The list is polled while it shows such an item.
 * @param {AbortSignal} list.signal
 */
export async function pagedList({ path, filter, row, frame, empty, isChanging, signal }) {
  const element = div("stack");
  let offset = 0;
  let shown = "";
  let timer = 0;

  async function load() {
    clearTimeout(timer);
    if (signal.aborted) return;
    const query = new URLSearchParams({ ...filter, limit: String(PAGE_SIZE), offset: String(offset) });
    /** @type {Page<Item>} */
    const page = await get(`${path}?${query}`);
    if (page.items.length === 0 && offset > 0) return turn(-1);
    if (isChanging && page.items.some(isChanging)) pollLater();
    if (shown === JSON.stringify(page)) return;
    shown = JSON.stringify(page);
    const rows = h(
      "ul",
      { class: "records" },
      page.items.map((item) => h("li", { class: "record" }, row(item, load))),
    );
    fill(element, page.total === 0 ? empty : [frame(rows), page.total > PAGE_SIZE && pager(page)]);
  }

  function pollLater() {
    clearTimeout(timer);
    timer = setTimeout(() => load().catch(pollLater), POLL_MS);
  }

  /** @param {number} pages @returns {Promise<void>} */
  function turn(pages) {
    offset = Math.max(0, offset + pages * PAGE_SIZE);
    return load();
  }

  /** @param {Page<Item>} page */
  function pager({ items, total }) {
    const [newer, older] = [button("Newer", () => turn(-1)), button("Older", () => turn(1))];
    newer.disabled = offset === 0;
    older.disabled = offset + items.length >= total;
    return div(
      "row pager",
      hint(`${count(offset + 1)}–${count(offset + items.length)} of ${count(total)}`),
      newer,
      older,
    );
  }

  await load();
  return element;
}
