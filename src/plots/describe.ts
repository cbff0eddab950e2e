/** A chart's data in words, for those who cannot see it. */
import { counted, figure } from "./format";

type Row = Record<string, unknown>;

const MOST_DESCRIBED = 3;
const MOST_CONTEXT = 5;

export function columnsOf(rows: readonly object[]): string[] {
  const names = new Set<string>();
  for (const row of rows) for (const name in row) names.add(name);
  return [...names];
}

export const cellText = (value: unknown): string =>
  typeof value === "number" ? figure(value, 4) : String(value ?? "");

function extremes(rows: readonly Row[], column: string): { lowest?: Row; highest?: Row; lost: number } {
  let [lowest, highest, lost]: [Row | undefined, Row | undefined, number] = [undefined, undefined, 0];
  for (const row of rows) {
    const value = row[column];
    if (typeof value !== "number") continue;
    if (Number.isNaN(value)) lost++;
    else {
      if (!lowest || value < (lowest[column] as number)) lowest = row;
      if (!highest || value > (highest[column] as number)) highest = row;
    }
  }
  return { lowest, highest, lost };
}

/** Where the last few columns of numbers are lowest and highest. A row is named by its first column and its words. */
export function describeRows(data: readonly object[]): string {
  const rows = data as readonly Row[];
  if (rows.length === 0) return "It has no data.";
  const columns = Object.keys(rows[0]);
  const measures = columns
    .filter((column, index) => typeof rows[0][column] === "number" && (index > 0 || columns.length === 1))
    .slice(-MOST_DESCRIBED);

  function place(row: Row, measure: string): string {
    const names = columns
      .filter((column, index) => column !== measure && (index === 0 || typeof row[column] === "string"))
      .slice(0, MOST_CONTEXT)
      .map((column) => `${column} ${cellText(row[column])}`);
    return cellText(row[measure]) + (names.length > 0 ? ` (${names.join(", ")})` : "");
  }

  const sentences = measures.map((measure) => {
    const { lowest, highest, lost } = extremes(rows, measure);
    if (!lowest || !highest) return `${measure} is NaN throughout.`;
    const range =
      lowest === highest && rows.length > 1
        ? `is always ${cellText(lowest[measure])}`
        : lowest === highest
          ? `is ${place(lowest, measure)}`
          : `runs from ${place(lowest, measure)} to ${place(highest, measure)}`;
    return `${measure} ${range}${lost > 0 ? `, apart from ${counted(lost, "NaN")}` : ""}.`;
  });
  return [`${counted(rows.length, "row")} of data.`, ...sentences].join(" ");
}
