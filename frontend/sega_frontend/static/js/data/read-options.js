/** Controls for how a file is read. An empty one leaves the matter to detection. */

import { help } from "../catalogue.js";
import { div, fill } from "../ui/dom.js";
import { field, input, numberOrText, select } from "../ui/fields.js";

/** Each option can change what is detected for those after it. */
const ORDER = /** @type {const} */ (["sheet", "encoding", "delimiter", "header_row", "decimal", "thousands"]);

/** @type {Record<string, string>} The API's names for marks that a form cannot send or show. */
const MARK_NAMES = { "\t": "tab", " ": "space", "": "none" };

/** @type {Record<string, [string, string][]>} */
const CHOICES = {
  encoding: [
    ["utf-8", "UTF-8"],
    ["utf-16", "UTF-16"],
    ["cp1252", "Western European (1252)"],
    ["cp1250", "Central European (1250)"],
    ["cp1251", "Cyrillic (1251)"],
    ["cp1253", "Greek (1253)"],
    ["cp1254", "Turkish (1254)"],
    ["cp1255", "Hebrew (1255)"],
    ["cp1256", "Arabic (1256)"],
    ["cp1257", "Baltic (1257)"],
    ["cp932", "Japanese (932)"],
    ["gb18030", "Simplified Chinese"],
    ["cp950", "Traditional Chinese (950)"],
    ["cp949", "Korean (949)"],
    ["mac_roman", "Mac Roman"],
  ],
  delimiter: [
    [",", "Comma"],
    [";", "Semicolon"],
    ["tab", "Tab"],
    ["|", "Vertical bar"],
    ["space", "Space"],
  ],
  decimal: [
    [".", "Point: 1.5"],
    [",", "Comma: 1,5"],
  ],
  thousands: [
    ["none", "None"],
    [",", "Comma: 1,000"],
    [".", "Point: 1.000"],
    ["space", "Space: 1 000"],
    ["'", "Apostrophe: 1'000"],
  ],
};

/** @param {string} name @param {string} label */
const labelled = (name, label) => ({ name, label, help: help.read_options[name] });

/** @param {string | null} name */
export function isReadOption(name) {
  return ORDER.some((option) => option === name);
}

/**
 * @param {ReadOptions} options Edited in place.
 * @param {string[] | null} sheets The names to pick from. With null, a name is typed.
 */
export function readOptionFields(options, sheets) {
  const element = div("fields");
  const touched = new Set();

  /** @param {(typeof ORDER)[number]} name @param {string} value */
  function choose(name, value) {
    touched.add(name);
    Object.assign(options, { [name]: value || null });
    for (const later of ORDER.slice(ORDER.indexOf(name) + 1)) if (!touched.has(later)) options[later] = null;
    draw();
  }

  /** @param {"sheet" | "encoding" | "delimiter" | "decimal" | "thousands"} name @param {string} label */
  function picker(name, label) {
    const value = options[name];
    const shown = value == null ? "" : (MARK_NAMES[value] ?? value);
    const choices = name === "sheet" ? (sheets ?? []) : CHOICES[name];
    return field(
      labelled(name, label),
      select([["", "Detect"], ...choices], shown, (chosen) => choose(name, chosen)),
    );
  }

  /** @param {string} text */
  function setHeaderRow(text) {
    touched.add("header_row");
    options.header_row = numberOrText(text);
  }

  function draw() {
    const sheetLabel = "Sheet, or file in the archive";
    const typedSheet = input(options.sheet, (text) => (options.sheet = text || null));
    const missing = input(
      options.missing?.join("; "),
      (text) =>
        (options.missing = text
          .split(";")
          .map((marker) => marker.trim())
          .filter(Boolean)),
    );
    fill(
      element,
      sheets ? sheets.length > 1 && picker("sheet", sheetLabel) : field(labelled("sheet", sheetLabel), typedSheet),
      picker("encoding", "Text encoding"),
      picker("delimiter", "Delimiter"),
      field(
        labelled("header_row", "Header row"),
        input(options.header_row, setHeaderRow, { inputmode: "numeric", placeholder: "Detect" }),
      ),
      picker("decimal", "Decimal mark"),
      picker("thousands", "Thousands separator"),
      field({ name: "missing", label: "Also missing", help: "Separate several by semicolons: -99; n.a." }, missing),
    );
  }

  draw();
  return element;
}
