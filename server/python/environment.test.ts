import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { afterEach, expect, test, vi } from "vitest";
import { scratchFolder } from "../../tests/support/cli";
import { findPython } from "./environment";

const real = await findPython("trainium", { setUp: true });
afterEach(() => vi.unstubAllEnvs());

/** A package that needs one tiny wheel, which pip can find in a folder and nowhere else. */
function offlineProject(requirement: string) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "pyproject.toml"), `[project]\ndependencies = ["${requirement}"]\n`);
  const wheel = zipSync({
    "moetiny-1.10.dist-info/METADATA": strToU8("Metadata-Version: 2.1\nName: moetiny\nVersion: 1.10\n"),
    "moetiny-1.10.dist-info/WHEEL": strToU8("Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"),
    "moetiny-1.10.dist-info/RECORD": strToU8(""),
  });
  writeFileSync(join(folder, "moetiny-1.10-py3-none-any.whl"), wheel);
  const cache = join(folder, "cache");
  mkdirSync(cache);
  vi.stubEnv("MOE_LAB_PYTHON", "");
  vi.stubEnv("MOE_LAB_CACHE", cache);
  vi.stubEnv("PATH", dirname(real.executable));
  vi.stubEnv("PIP_NO_INDEX", "1");
  vi.stubEnv("PIP_FIND_LINKS", `file://${encodeURI(folder)}`);
  return { folder, cache };
}

test("the environment is built once, in the cache folder", async () => {
  const { folder, cache } = offlineProject("moetiny>=1.9");
  await expect(findPython(folder, { setUp: false })).rejects.toThrow("lacks moetiny>=1.9");
  const onSetUp = vi.fn();
  const built = await findPython(folder, { setUp: true, onSetUp });
  expect(built.executable.startsWith(cache)).toBe(true);
  expect(await findPython(folder, { setUp: true, onSetUp })).toEqual(built);
  expect([onSetUp.mock.calls.length, readdirSync(cache).length]).toEqual([1, 1]);
}, 120_000);

test("a set-up that fails says what to do, and leaves nothing behind", async () => {
  const { folder, cache } = offlineProject("moetiny>=2");
  await expect(findPython(folder, { setUp: true })).rejects.toThrow(
    /pip exited .*moetiny.*set MOE_LAB_PYTHON/,
  );
  expect(readdirSync(cache)).toEqual([]);
}, 120_000);

test("MOE_LAB_PYTHON is used or refused, and never replaced", async () => {
  const { folder } = offlineProject("moetiny>=1");
  vi.stubEnv("MOE_LAB_PYTHON", real.executable);
  await expect(findPython(folder, { setUp: true })).rejects.toThrow("which lacks moetiny>=1");
  vi.stubEnv("MOE_LAB_PYTHON", join(folder, "absent"));
  await expect(findPython(folder, { setUp: true })).rejects.toThrow("is not Python 3.11 or later");
});
