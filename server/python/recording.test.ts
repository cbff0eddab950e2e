// When one of these fails, the files in public/runs are stale: run `npm run record:runs`.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { TRAINIUM_KERNELS } from "../../src/timing/catalogue";
import { openRunFile } from "../../src/timing/run-file";
import { findPython } from "./environment";
import { differenceFromRecorded, recordedFiles, recordRuns } from "./recording";

const python = await findPython("trainium", { setUp: true });
const open = (path: string) => openRunFile(readFileSync(join("public/runs", path)));
const FILES = TRAINIUM_KERNELS.flatMap(recordedFiles);

test("the files hold the runs that the page will look for, of today's kernel sources", () => {
  const found = readdirSync("public/runs", { recursive: true }).filter((path) => path.endsWith(".json"));
  expect(found.sort()).toEqual(FILES.map(({ path }) => join(path)).sort());
  for (const { path, tasks } of FILES) {
    const { runs, records } = open(path);
    expect(runs.map(({ workload }) => workload)).toEqual(tasks.map(({ workload }) => workload));
    expect(records.map(({ truncated }) => truncated)).toEqual(tasks[0].record ? [false] : []);
    for (const source of records.flatMap(({ sources }) => sources))
      expect(source.text).toBe(readFileSync(join("trainium/moe_lab_trainium/kernels", source.path), "utf8"));
  }
});

test.each(TRAINIUM_KERNELS)("the simulator still gives what was recorded for %s", async (kernel) => {
  // Every variant, dtype and core count at one size, and one record.
  const [sweeps, stepping] = recordedFiles(kernel);
  const tasks = [...sweeps.tasks.filter(({ workload }) => workload.tokens === 256), stepping.tasks[0]];
  const recorded = [
    ...open(sweeps.path).runs.filter(({ workload }) => workload.tokens === 256),
    ...open(stepping.path).runs,
  ];
  const fresh = await recordRuns(python, tasks);
  expect(fresh.map((run, index) => differenceFromRecorded(run, recorded[index]))).toEqual(
    Array(9).fill(undefined),
  );
});

test("a changed time or output counts as stale", () => {
  const [run] = open("sweeps/silu.json").runs;
  const [slower, other] = [structuredClone(run), structuredClone(run)];
  slower.timings[0].microseconds += 0.1;
  other.outputs[0].values[3] += 0.1;
  expect([slower, other].map((fresh) => differenceFromRecorded(fresh, run))).toEqual(["timings", "outputs"]);
});
