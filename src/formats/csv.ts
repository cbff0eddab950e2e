import Papa from "papaparse";

/** Some spreadsheets trim a cell before they look, and some take full-width signs too. */
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r])/;
const FORMULA_OR_APOSTROPHE = new RegExp(`${FORMULA.source}|^'`);

/** Quoted, so that a spreadsheet that splits at semicolons or tabs cannot start a new cell inside one. */
const quotes = (value: unknown) => typeof value === "string" && /[;\t]/.test(value);

/**
 * Text that starts like a formula gets a leading apostrophe, which keeps it text. `readTable` takes one off, so
 * in a table that `isReadBack`, text that starts with an apostrophe gets one too.
 */
export function writeCsv(fields: string[], data: object[], { isReadBack = false } = {}): string {
  const escapeFormulae = isReadBack ? FORMULA_OR_APOSTROPHE : FORMULA;
  return Papa.unparse({ fields, data }, { escapeFormulae, quotes });
}
