/** @param {Column} column */
export function isNumeric({ type }) {
  return type === "integer" || type === "number";
}

/** @param {Column[]} columns */
export function columnNames(columns) {
  return columns.map(({ name }) => name);
}
