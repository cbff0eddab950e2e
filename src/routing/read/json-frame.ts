// A pandas data frame in JSON, in the two forms of `to_json` that are not already a list of records.
import { isRecord } from "../../formats/json";
import type { Reading } from "./reading";

type JsonObject = Record<string, unknown>;

/** Undefined for any other object. */
export function rowsOfFrame(record: JsonObject, reading: Reading): JsonObject[] | undefined {
  const { columns, data } = record;
  if (Array.isArray(columns) && Array.isArray(data) && data.every(Array.isArray)) {
    return data.map((row) => Object.fromEntries(row.map((cell, at) => [columns[at], cell])));
  }
  for (const key in record) if (!isRecord(record[key]) || Array.isArray(record[key])) return undefined;
  const named = Object.entries(record as Record<string, JsonObject>);
  const layers = named.find(([key]) => reading.name(key).role === "layer")?.[1];
  if (!layers || !Object.values(layers).every(Number.isInteger)) return undefined;
  const rows = Object.keys(layers);
  if (named.some(([, column]) => Object.keys(column).length !== rows.length)) return undefined;
  return rows.map((row) => Object.fromEntries(named.map(([key, column]) => [key, column[row]])));
}
