/** Runs as a table with one timing a row, read back however a spreadsheet has saved it since. */
import Papa from "papaparse";
import { CATALOGUE, PARAMETER_NAMES } from "./catalogue";
import { isTimed, type RunPoint, runResultSchema, skippedRunSchema } from "./result";
import { messageOf, parseAs } from "./schema";
import type { Timing } from "./timing";
import { resolveWorkload } from "./workload";

const WORKLOAD_WORDS = ["kernel", "dtype", "variant"] as const;
const WORKLOAD_NUMBERS = ["tokens", "cores", "seed", ...PARAMETER_NAMES] as const;
const SPREAD = ["min", "p25", "p75", "max", "runs"] as const;
const BAND = ["low", "high"] as const;
const EXTRA_TIMES = ["launchMicroseconds", "compileMicroseconds", "transferMicroseconds"] as const;

const REQUIRED = ["kernel", "tokens", "engine", "source", "microseconds", "hardware"] as const;
const COLUMNS = [
  ...new Set([
    ...REQUIRED,
    ...BAND,
    ...SPREAD,
    ...(["maxDiff", "checkedTokens", "skipped"] as const),
    ...WORKLOAD_WORDS,
    ...WORKLOAD_NUMBERS,
    ...EXTRA_TIMES,
    ...(["method", "citation", "version"] as const),
  ]),
];
type Column = (typeof COLUMNS)[number];
type Row = { [column in Column]?: string };

/** What a spreadsheet would run as a formula. A leading apostrophe is escaped too, so that it survives. */
const FORMULA_START = /^[=+\-@\t\r']/;
const SEPARATORS = [",", ";", "\t", "|"];
const HEADER_WITHIN_LINES = 50;

function timingCells(timing: Timing): object {
  if (timing.source === "reported") return timing;
  return { ...timing, ...(timing.source === "modelled" ? timing.band : timing.spread) };
}

export function runsToCsv(runs: readonly RunPoint[]): string {
  const data = runs.flatMap((run) => {
    const subject = { ...run.workload, engine: run.engine, version: 1 };
    if (!isTimed(run)) return [{ ...subject, skipped: run.skipped }];
    const { maxDiff, checkedTokens } = run;
    return run.timings.map((timing): object => ({
      ...subject,
      maxDiff,
      checkedTokens,
      ...timingCells(timing),
    }));
  });
  // The byte-order mark tells Excel that "µs" is UTF-8.
  return `\ufeff${Papa.unparse({ fields: COLUMNS, data }, { escapeFormulae: FORMULA_START })}\r\n`;
}

const plain = (name: string) => name.toLowerCase().replace(/[^a-z0-9]/g, "");
const COLUMN_BY_NAME = new Map(COLUMNS.map((column) => [plain(column), column]));

/** The header may sit under a title, and its separator is the file's. */
function findHeader(lines: readonly string[]): {
  line: number;
  delimiter: string;
  names: (Column | undefined)[];
} {
  for (const [line, text] of lines.slice(0, HEADER_WITHIN_LINES).entries()) {
    for (const delimiter of SEPARATORS) {
      const names = text.split(delimiter, 1000).map((name) => COLUMN_BY_NAME.get(plain(name)));
      if (!names.includes("kernel") || !names.includes("tokens")) continue;
      const missing = REQUIRED.filter((column) => !names.includes(column));
      if (missing.length > 0) throw new Error(`The table lacks the column ${missing.join(", ")}`);
      const twice = COLUMNS.find((column) => names.indexOf(column) !== names.lastIndexOf(column));
      if (twice) throw new Error(`The table has two columns named ${twice}`);
      return { line, delimiter, names };
    }
  }
  throw new Error(`The file is not a table of runs: it needs a header with ${REQUIRED.join(", ")}`);
}

type DecimalMark = "." | ",";
const NUMBER_FORMS: Record<DecimalMark, RegExp> = {
  ".": /^\+?(\d*|[1-9]\d{0,2}([,' \u00a0\u202f]\d{3})+)(\.\d*)?(e[+-]?\d+)?$/i,
  ",": /^\+?(\d*|[1-9]\d{0,2}([.' \u00a0\u202f]\d{3})+)(,\d*)?(e[+-]?\d+)?$/i,
};
const NUMBER_COLUMNS = [
  ...(["microseconds", "maxDiff"] as const),
  ...BAND,
  ...SPREAD,
  ...EXTRA_TIMES,
  ...WORKLOAD_NUMBERS,
];

function readNumber(text: string, mark: DecimalMark): number {
  if (!NUMBER_FORMS[mark].test(text)) return Number.NaN;
  return Number(text.replace(mark === "." ? /[,'\s]/g : /[.'\s]/g, "").replace(",", "."));
}

const BOTH_MARKS: readonly DecimalMark[] = [".", ","];

/** How to read a number such as "1,024", which fits both marks: as the table's other numbers are written. */
function decimalMarks(rows: readonly Row[], delimiter: string): readonly DecimalMark[] {
  const cells = rows.flatMap((row) => NUMBER_COLUMNS.flatMap((column) => row[column] ?? []));
  const fitting = cells.map((cell) => BOTH_MARKS.filter((mark) => NUMBER_FORMS[mark].test(cell)));
  const proven = new Set(fitting.filter((marks) => marks.length === 1).flat());
  if (proven.size === 1) return [...proven];
  return proven.size === 0 && delimiter === "," ? ["."] : BOTH_MARKS;
}

function toPoint(row: Row, marks: readonly DecimalMark[]): RunPoint {
  function number(column: Column): number | undefined {
    const text = row[column];
    if (text === undefined) return undefined;
    const readings = marks.map((mark) => readNumber(text, mark)).filter((value) => !Number.isNaN(value));
    const [value, other = value] = readings;
    if (value === undefined) throw new Error(`${column} must be a number; got "${text.slice(0, 40)}"`);
    if (value === other) return value;
    throw new Error(
      `${column} "${text}" could be ${value} or ${other}: save it without thousands separators`,
    );
  }
  const word = (column: Column) => row[column]?.toLowerCase();
  const cells = <Value>(columns: readonly Column[], read: (column: Column) => Value) =>
    Object.fromEntries(columns.flatMap((column) => (column in row ? [[column, read(column)]] : [])));

  if ((number("version") ?? 1) !== 1)
    throw new Error(`it has version ${number("version")}, and this moe-lab reads version 1: update moe-lab`);
  const workload = resolveWorkload({ ...cells(WORKLOAD_WORDS, word), ...cells(WORKLOAD_NUMBERS, number) });
  const subject = { workload, engine: word("engine") };
  if (row.skipped && !row.microseconds)
    return parseAs(skippedRunSchema, { ...subject, skipped: row.skipped }, "the run");

  const empty = REQUIRED.find((column) => !(column in row));
  if (empty) throw new Error(`${empty} has no value`);
  const timing = {
    source: word("source"),
    ...cells(["hardware", "method", "citation"], (column) => row[column]),
    ...cells(["microseconds", ...EXTRA_TIMES], number),
    band: cells(BAND, number),
    ...(SPREAD.every((column) => column in row) && { spread: cells(SPREAD, number) }),
  };
  const accuracy = { maxDiff: number("maxDiff") ?? null, ...cells(["checkedTokens"], number) };
  return parseAs(runResultSchema, { ...subject, timings: [timing], ...accuracy }, "the run");
}

function toRow(cells: readonly string[], names: readonly (Column | undefined)[]): Row {
  const row: Row = {};
  for (const [index, name] of names.entries()) {
    const text = cells[index]?.trim().replace(/^'/, "");
    if (name && text && !/^(#?n\/?a|nan|null|none|-)$/i.test(text)) row[name] = text;
  }
  return row;
}

/** False for an empty row, a note, a total or the header again. */
function isRun({ kernel = "", engine, source }: Row): boolean {
  if (plain(kernel) === "kernel") return false;
  return Boolean(engine || source) || Object.hasOwn(CATALOGUE, kernel.toLowerCase());
}

export function runsFromCsv(text: string, mostRuns: number): RunPoint[] {
  const lines = text.replace(/^\ufeff/, "").split(/\r\n?|\n/, 4 * mostRuns + 1);
  const tooLong = new Error(`The table is longer than the limit of ${mostRuns} runs`);
  if (lines.length > 4 * mostRuns) throw tooLong;
  const { line, delimiter, names } = findHeader(lines);
  const { data, errors } = Papa.parse<string[]>(lines.slice(line + 1).join("\n"), {
    delimiter,
    newline: "\n",
  });
  const rowNumber = (index: number) => line + index + 2;
  if (errors.length > 0) throw new Error(`Row ${rowNumber(errors[0].row ?? 0)}: ${errors[0].message}`);

  const rows = data
    .map((cells, index) => ({ row: toRow(cells, names), index }))
    .filter(({ row }) => isRun(row));
  if (rows.length === 0) throw new Error("The table has a header, but no runs");
  if (rows.length > mostRuns) throw tooLong;
  const marks = decimalMarks(
    rows.map(({ row }) => row),
    delimiter,
  );
  return rows.map(({ row, index }) => {
    try {
      return toPoint(row, marks);
    } catch (error) {
      throw new Error(`Row ${rowNumber(index)}: ${messageOf(error)}`);
    }
  });
}
