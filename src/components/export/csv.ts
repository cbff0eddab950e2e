import { writeCsv } from "../../formats/csv";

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
  return writeCsv(fields, data);
}
