const MOST_ITEMS = 24;
const DEEPEST = 3;
const LINE_WIDTH = 90;

/** Seven digits tell any FP32 value from its neighbours well enough, and hide the noise of widening it. */
function fp32(value: number): number {
  return Number(value.toPrecision(7));
}

function enclose(open: string, parts: string[], total: number, close: string): string {
  const items = total > parts.length ? [...parts, `… ${total - parts.length} more`] : parts;
  const oneLine = items.join(", ");
  const isFlat = oneLine.length <= LINE_WIDTH || items.every((item) => item.length < 16);
  if (isFlat && !oneLine.includes("\n")) return `${open}${oneLine}${close}`;
  return `${open}\n${items.join(",\n").replace(/^/gm, "  ")}\n${close}`;
}

function firstOf<Item>(items: Iterable<Item>): Item[] {
  const first: Item[] = [];
  for (const item of items) if (first.push(item) === MOST_ITEMS) break;
  return first;
}

/** Any value as short text, much as a console shows it. */
export function inspect(value: unknown, depth = 0): string {
  if (typeof value === "string") return depth === 0 ? value : JSON.stringify(value.slice(0, 200));
  if (typeof value === "function") return `function ${value.name}`;
  if (typeof value !== "object" || value === null || value instanceof Error) return String(value);
  if (value instanceof Date || value instanceof RegExp) return String(value);
  if (depth > DEEPEST) return "…";

  const inner = (item: unknown) => inspect(item, depth + 1);
  if (Array.isArray(value)) return enclose("[", firstOf(value).map(inner), value.length, "]");
  if (ArrayBuffer.isView(value) && !(value instanceof DataView)) {
    const numbers = value as Float64Array;
    const first = firstOf(numbers).map((item) => String(value instanceof Float32Array ? fp32(item) : item));
    return enclose(`${value.constructor.name}(${numbers.length}) [`, first, numbers.length, "]");
  }
  if (value instanceof Set) return enclose("Set {", firstOf(value).map(inner), value.size, "}");
  if (value instanceof Map) {
    const pairs = firstOf(value).map(([key, item]) => `${inner(key)} => ${inner(item)}`);
    return enclose("Map {", pairs, value.size, "}");
  }
  const keys = Object.keys(value);
  const fields = firstOf(keys).map((key) => `${key}: ${inner((value as Record<string, unknown>)[key])}`);
  return enclose("{", fields, keys.length, "}");
}
