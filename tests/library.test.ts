// The examples of docs/library.md, in a project that has the built package installed.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { build } from "vite";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fileOf, generatedCheckpoint, REAL_CONFIG } from "./support/generated-checkpoint";
import { startHub, type TestHub } from "./support/hub";

const DOCS = readFileSync("docs/library.md", "utf8");
const EXAMPLES = [...DOCS.matchAll(/```ts\r?\n(.*?)```/gs)].map(([, code], index) => ({
  name: `example-${index + 1}`,
  code,
  prints: [...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => `${line}\n`).join(""),
}));

let project: string;
let hub: TestHub;

async function node(...args: string[]): Promise<string> {
  const env = { ...process.env, HF_ENDPOINT: hub.endpoint, NO_COLOR: "1", FORCE_COLOR: undefined };
  const run = promisify(execFile)(process.execPath, args, { cwd: project, env });
  return (await run.catch((error) => Promise.reject(new Error(error.stdout + error.stderr)))).stdout;
}

const tsc = (...args: string[]) =>
  node(
    resolve("node_modules/typescript/bin/tsc"),
    "--strict",
    "--target",
    "es2023",
    "--types",
    "node",
    ...args,
  );

beforeAll(async () => {
  project = mkdtempSync(join(tmpdir(), "moe-lab-user-"));
  // A copy, beside its declared dependencies alone, so that an import of any other package fails.
  for (const part of ["package.json", "dist/node", "dist/types"])
    cpSync(part, join(project, "node_modules/moe-lab", part), { recursive: true });
  cpSync("public/model", join(project, "node_modules/moe-lab/dist/site/model"), { recursive: true });
  for (const name of [
    ...Object.keys(JSON.parse(readFileSync("package.json", "utf8")).dependencies),
    "@types/node",
  ]) {
    const link = join(project, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(resolve("node_modules", name), link, "junction");
  }
  writeFileSync(join(project, "package.json"), '{"type": "module"}');
  for (const { name, code } of EXAMPLES) writeFileSync(join(project, `${name}.ts`), code);

  const tokenizer = fileOf(readFileSync("public/model/tokenizer.json"));
  hub = await startHub({
    "Qwen/Qwen3-30B-A3B": generatedCheckpoint(REAL_CONFIG).set("tokenizer.json", tokenizer),
  });
});

afterAll(async () => {
  await hub?.close();
  rmSync(project, { recursive: true, force: true });
});

test("the examples type-check by Node's rules, and print what the docs say", async () => {
  expect(EXAMPLES.length).toBeGreaterThanOrEqual(4);
  await tsc("--module", "nodenext", ...EXAMPLES.map(({ name }) => `${name}.ts`));
  for (const { name, prints } of EXAMPLES) expect(await node(`${name}.js`)).toBe(prints);
});

test("the types catch mistakes, by a bundler's rules too", async () => {
  const misuse = `
    import { createMatrix } from "moe-lab/kernels";
    import { openModel } from "moe-lab/model";
    import { balanceByLayer } from "moe-lab/routing";
    createMatrix("1", 2);
    openModel("folder");
    balanceByLayer([1, 2]);`;
  writeFileSync(join(project, "misuse.ts"), misuse);
  const complaints = await tsc("--module", "preserve", "--noEmit", "misuse.ts").catch(
    ({ message }) => message,
  );
  expect(complaints.match(/^\S+(?=,\d+\): error)/gm)).toEqual(["misuse.ts(5", "misuse.ts(6", "misuse.ts(7"]);
});

test.each(EXAMPLES.filter(({ code }) => !code.includes("moe-lab/node")))(
  "$name bundles for a browser with nothing of Node's, and still runs",
  async ({ name, prints }) => {
    const imported: string[] = [];
    await build({
      root: project,
      configFile: false,
      logLevel: "silent",
      plugins: [{ name: "imports", enforce: "pre", resolveId: (source) => void imported.push(source) }],
      build: { outDir: `${name}-bundle`, lib: { entry: `${name}.ts`, formats: ["es"], fileName: "bundle" } },
    });
    expect(imported.filter((source) => source.startsWith("node:"))).toEqual([]);
    expect(await node(`${name}-bundle/bundle.js`)).toBe(prints);
  },
);

test("the docs' tables list exactly what kernels, model and node export", async () => {
  const list = `for (const entry of ["kernels", "model", "node"])
    console.log(Object.keys(await import("moe-lab/" + entry)).join("\\n"))`;
  const exported = (await node("--input-type=module", "--eval", list)).trim().split("\n");
  const documented = DOCS.match(/^\| `\w+`(, `\w+`)* \|/gm).flatMap((cell) => cell.match(/\w+/g));
  expect(exported.sort()).toEqual(documented.sort());
});
