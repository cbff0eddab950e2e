import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { createTunedKernels } from "../kernels/tuned";
import { DTYPES, TRAINIUM_KERNELS } from "./catalogue";
import { measureWorkload } from "./measure";
import { RecordedRuns, recordedSteppings } from "./recorded";
import { rooflinePoint } from "./roofline";
import { openRunFile } from "./run-file";
import { compareOutputs } from "./samples";
import { bytesOf, resolveWorkload } from "./workload";

const read = (path: string) => readFile(`public/runs/${path}`, "utf8");
const recorded = new RecordedRuns(read);

test.each(TRAINIUM_KERNELS)(
  "%s on this CPU agrees with the NKI kernel's recorded outputs",
  async (kernel) => {
    const kernels = await createTunedKernels();
    for (const dtype of DTYPES) {
      const workload = resolveWorkload({ kernel, tokens: 8, dtype });
      const here = await measureWorkload(kernels, workload, { engine: "cpu", machine: "x", sampleMs: 1 });
      const agreement = compareOutputs(here, await recorded.run(workload));
      expect(agreement).toMatchObject({ compared: 32 * here.outputs.length, differentExperts: 0 });
      expect(agreement.maxDiff).toBeLessThan(dtype === "float32" ? 1e-4 : 0.03);
    }
  },
);

test.each(TRAINIUM_KERNELS)(
  "%s's sweep stays under the roofs, and moves the bytes that we count",
  async (kernel) => {
    const runs = await recorded.sweep(resolveWorkload({ kernel, tokens: 77 }));
    expect(runs).toHaveLength(13);
    for (const run of runs) {
      expect(rooflinePoint(run).bytesPerSecond).toBeLessThan(run.roofs.bytesPerSecond);
      expect(rooflinePoint(run).flopsPerSecond).toBeLessThan(run.roofs.flopsPerSecond);
      expect(run.profile.hbmBytes).toBeGreaterThanOrEqual(bytesOf(run.workload, "trainium"));
    }
  },
);

test("what was not recorded is not made up, and each file loads once", async () => {
  const paths = [];
  const counted = new RecordedRuns((path) =>
    paths.push(path) === 1 ? Promise.reject(new Error("offline")) : read(path),
  );
  const workload = resolveWorkload({ kernel: "silu", tokens: 64 });
  await expect(counted.run(workload)).rejects.toThrow("offline");
  expect((await counted.run(workload)).workload).toEqual(workload);
  expect(await counted.run({ ...workload, tokens: 65 })).toBeUndefined();
  expect(await counted.sweep({ ...workload, width: 100 })).toEqual([]);
  expect(await counted.sweep(resolveWorkload({ kernel: "attention", tokens: 1 }))).toEqual([]);
  expect(await counted.stepping(workload)).toBeUndefined();
  expect(paths).toEqual(["sweeps/silu.json", "sweeps/silu.json"]);
});

test("a bare record opens, unless it points outside itself", async () => {
  const { record } = await recorded.stepping(recordedSteppings("silu")[0]);
  expect(openRunFile(JSON.stringify(record))).toEqual({ runs: [], records: [record] });
  expect(() => openRunFile(JSON.stringify({ ...record, buffers: [] }))).toThrow(
    "a buffer that the record lacks",
  );
});
