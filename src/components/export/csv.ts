import Papa from "papaparse";

/** Some spreadsheets trim a cell before they look, and some take full-width signs too. */
const LOOKS_LIKE_A_FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r])/;

function cellOf(value: unknown): unknown {
  if (Number.isNaN(value)) return undefined;
  return typeof value === "object" && value !== null ? JSON.stringify(value) : value;
}

/** A column for every key that any row has. Text that starts like a formula is kept as text. */
export function csvOf(rows: readonly object[]): string {
  const names = new Set<string>();
  for (const row of rows) for (const name of Object.keys(row)) names.add(name);
  const fields = [...names];
  const data = rows.map((row) => fields.map((name) => cellOf((row as Record<string, unknown>)[name])));
  // Quoted, so that a spreadsheet that splits at semicolons or tabs cannot start a new cell inside one.
  const quotes = (value: unknown) => typeof value === "string" && /[;\t]/.test(value);
  return Papa.unparse({ fields, data }, { escapeFormulae: LOOKS_LIKE_A_FORMULA, quotes });
}
