// Ways to damage a file. Random bytes alone rarely get past a parser's first check, so most edits keep the syntax.
import fc from "fast-check";

const NUMBERS = [
  ...[0, 1, -1, 2, 3, 0.5, 255, 256, 1023, 65535, 65536, 2 ** 24 - 1, 2 ** 24, 2 ** 31 - 1, 2 ** 32, 2 ** 53],
  ...["1e308", "1e999", "-0", "NaN", "-Infinity"],
].map(String);
const VALUES = [
  ...["null", "true", '""', "[]", "{}", "[[]]", '{"a":1}', '"__proto__"', '"constructor"', '"\\ud800"'],
  `"${"x".repeat(5000)}"`,
  `${"[".repeat(20_000)}${"]".repeat(20_000)}`,
  `${'{"a":'.repeat(20_000)}1${"}".repeat(20_000)}`,
];
const NUMBER = /-?\d+(\.\d+)?(e-?\d+)?/g;
const VALUE = /"[^"\\\n]*"|\[[^[\]]*\]|\{[^{}]*\}|-?[\d.]+|true|false|null/g;
const FLAT_VALUE = /"[^"\\\n]*"|-?[\d.]+|true|false|null/g;
const LINE = /.+\n?/g;

/** Files are handled as Latin-1 text, a character to a byte. */
type Edit = (text: string) => string;

function replaceMatch(pattern: RegExp, which: number, change: (old: string) => string): Edit {
  return (text) => {
    const matches = [...text.matchAll(pattern)];
    if (matches.length === 0) return text;
    const { 0: old, index } = matches[which % matches.length];
    return text.slice(0, index) + change(old) + text.slice(index + old.length);
  };
}

function splice(place: number, removed: number, added: string): Edit {
  return (text) => {
    const at = place % (text.length + 1);
    return text.slice(0, at) + added + text.slice(at + removed);
  };
}

/** An edit that reads as its description in a failure's report. */
function edits<Args extends unknown[]>(
  name: string,
  args: { [Index in keyof Args]: fc.Arbitrary<Args[Index]> },
  make: (...args: Args) => Edit,
): fc.Arbitrary<Edit> {
  return fc.tuple<Args>(...args).map((values) =>
    Object.assign(make(...values), {
      [fc.toStringMethod]: () => `${name}(${values.map((value) => JSON.stringify(value).slice(0, 40))})`,
    }),
  );
}

const place = fc.noBias(fc.nat());
const oneOf = (values: string[]) => fc.constantFrom(...values);
const bytes = fc.uint8Array({ minLength: 1, maxLength: 8 }).map((all) => String.fromCharCode(...all));
const words = oneOf(["\xff\xff\xff\xff", "\xff\xff\xff\x7f", "\0\0\0\0", "\xff\xff\0\0", "\0\0\xc0\x7f"]);

export const damage: fc.Arbitrary<Edit[]> = fc.array(
  fc.oneof(
    edits("number", [place, oneOf(NUMBERS)], (which, value) => replaceMatch(NUMBER, which, () => value)),
    edits("value", [place, oneOf(VALUES)], (which, value) => replaceMatch(VALUE, which, () => value)),
    edits("leaf", [place, oneOf([...VALUES, ...NUMBERS])], (which, value) =>
      replaceMatch(FLAT_VALUE, which, () => value),
    ),
    edits("repeatLine", [place, fc.nat(3)], (which, times) =>
      replaceMatch(LINE, which, (line) => line.repeat(times)),
    ),
    edits("overwrite", [place, fc.oneof(bytes, words)], (at, added) => splice(at, added.length, added)),
    edits("overwriteStart", [fc.nat(160), words], (at, added) => splice(at, added.length, added)),
    edits("splice", [place, fc.nat(8), oneOf(["", ...',;"\n\r\t\\[]{}:#'])], splice),
    edits("truncate", [place], (at) => splice(at, Infinity, "")),
  ),
  { minLength: 1, maxLength: 3 },
);

/** A safetensors header is edited by itself and given its new length, or no edit would reach the JSON. */
export function damaged(sample: Uint8Array, all: readonly Edit[], keepsFrame: boolean): Uint8Array {
  const file = Buffer.from(sample);
  const apply = (part: Buffer) =>
    Buffer.from(
      all.reduce((text, edit) => edit(text), part.toString("latin1")),
      "latin1",
    );
  if (!keepsFrame || file.toString("latin1", 4, 9) !== "\0\0\0\0{") return apply(file);
  const end = 8 + file.readUInt32LE();
  const header = apply(file.subarray(8, end));
  file.writeUInt32LE(header.length);
  return Buffer.concat([file.subarray(0, 8), header, file.subarray(end)]);
}
