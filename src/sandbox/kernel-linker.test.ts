import { expect, test } from "vitest";
import { createMatrix, type Matrix } from "../kernels/matrix";
import { evaluate, placeOf } from "./evaluate";
import { KernelLinker } from "./kernel-linker";
import { KERNEL_FILES } from "./kernel-sources";

function thrownBy(run: () => unknown): Error {
  try {
    run();
  } catch (error) {
    return error as Error;
  }
  throw new Error("Nothing was thrown");
}

test.each([
  ["interface A {\n  a: number;\n}\nconst b: A = null;\nb.a;", 5],
  ["type A = 1;\n\nconst = 3;", 3],
  ['// A comment\nimport fs from "node:fs";\nfs.readFileSync("a");', 2],
])("an error is placed on its line of the TypeScript (%#)", (source, line) => {
  expect(placeOf(thrownBy(() => evaluate("mine.ts", source)))).toEqual({ file: "mine.ts", line });
});

test.each(KERNEL_FILES)("%s loads from its text with the exports that it has as a module", async (file) => {
  const module = await import(`../kernels/reference/${file.replace(/\.ts$/, "")}.ts`);
  expect(Object.keys(new KernelLinker({}).load(`reference/${file}`)).sort()).toEqual(
    Object.keys(module).sort(),
  );
});

test("an edit reaches the kernels that import it", () => {
  const linker = new KernelLinker({ "silu.ts": "export function silu(out, x) { out.data.fill(10); }" });
  const expert = linker.load("reference/expert.ts").swigluExpert as (
    out: Matrix,
    x: Matrix,
    weights: object,
  ) => void;
  const [out, x, gate, up, down] = [0, 2, 1, 3, 5].map((value) => createMatrix(1, 1, [value]));
  expert(out, x, { gate, up, down });
  expect(out.data[0]).toBe(10 * (2 * 3) * 5);
  expect(linker.editsUsedBy("mix-experts.ts")).toEqual(["silu.ts"]);
  expect(linker.editsUsedBy("rope.ts")).toEqual([]);
});

test.each([
  ["export function swish() {}", "silu.ts must export a function called silu"],
  ['import { x } from "lodash"; x();', "a kernel can import only the other kernels"],
  [
    'import { swigluExpert } from "./expert"; swigluExpert();',
    "cannot be imported by a file that it imports",
  ],
])("an edit that cannot be linked says why (%#)", (source, cause) => {
  expect(() => new KernelLinker({ "silu.ts": source }).load("reference/silu.ts")).toThrow(cause);
});
