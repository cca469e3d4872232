/** Splits a formula into its terms and joins them again. The server alone decides what a formula means. */

/** @typedef {{outcome: string, parts: string[][]}} Formula A part without an intercept holds the term "0". */

const LESS_ONE = /\s*-\s*1$/;

/** A column's name as a formula writes it. @param {string} name */
export function quote(name) {
  return /^[\p{L}_][\p{L}\d_.]*$/u.test(name) ? name : `\`${name.replaceAll("`", "``")}\``;
}

/** @param {string} text */
export function unquote(text) {
  return /^`((?:[^`]|``)+)`$/.exec(text)?.[1].replaceAll("``", "`") ?? text;
}

/** Equal for two spellings of one term. @param {string} term */
export function canonical(term) {
  return term.replace(/`([^`]*)`|\s+/g, "$1");
}

/** @param {string} text @returns {Formula} */
export function parseFormula(text) {
  const [left, ...right] = split(text, "~");
  return { outcome: left, parts: split(right.join(" ~ "), "|").map(parseTerms) };
}

/** @param {string} text */
export function splitTerms(text) {
  return split(text, "+").filter(Boolean);
}

/** A "- 1" comes back as the term "0". @param {string} text */
export function parseTerms(text) {
  const pieces = split(text, "+");
  const terms = pieces.map((piece) => piece.replace(LESS_ONE, "")).filter((term) => term && term !== "1");
  return pieces.some((piece) => LESS_ONE.test(piece)) && !terms.includes("0") ? ["0", ...terms] : terms;
}

/** @param {Formula} formula @param {boolean} isChoice */
export function printFormula({ outcome, parts }, isChoice) {
  const length = Math.max(1, parts.findLastIndex((terms) => terms?.length > 0) + 1);
  const texts = Array.from({ length }, (_, index) => {
    // On its own, a first part of "0" would also remove the alternatives' constants.
    const whenEmpty = isChoice && index === 0 && length > 1 ? "0" : "1";
    return parts[index]?.join(" + ") || whenEmpty;
  });
  return `${outcome} ~ ${texts.join(" | ")}`;
}

/** Splits at `separator`, but not within brackets or quotes. @param {string} text @param {string} separator */
function split(text, separator) {
  const pieces = [""];
  let depth = 0;
  for (const [token] of text.matchAll(/`[^`]*`|"[^"]*"|'[^']*'|[^]/g)) {
    depth += Number(token === "(" || token === "[") - Number(token === ")" || token === "]");
    if (token === separator && depth === 0) pieces.push("");
    else pieces[pieces.length - 1] += token;
  }
  return pieces.map((piece) => piece.trim());
}
