// The tuned kernels against the reference, on 8 full-size experts with 8 tokens each. Outputs are checked.
import { createReferenceKernels } from "../../src/kernels/reference";
import { createNodeKernels } from "../../src/kernels/tuned/node";
import { measureWorkload } from "../../src/timing/measure";
import { resolveWorkload } from "../../src/timing/workload";
import type { Report, Result } from "../report";

const workload = resolveWorkload({ kernel: "expert-mlp", tokens: 8 });

const ENGINES = {
  reference: async () => createReferenceKernels(),
  "moe-lab": () => createNodeKernels(),
  "moe-lab, separate memories": () => createNodeKernels({ sharedMemory: false }),
  "moe-lab, plain SIMD, 1 thread": () => createNodeKernels({ relaxedSimd: false, threads: 1 }),
};

export async function run(): Promise<Report> {
  const results: Result[] = [];
  for (const [engine, create] of Object.entries(ENGINES)) {
    const kernels = await create();
    const { timings, maxDiff } = await measureWorkload(kernels, workload, {
      engine: "cpu",
      machine: "this machine",
      sampleMs: 1500,
    });
    kernels.dispose();
    if (!(maxDiff !== null && maxDiff < 1e-3)) throw new Error(`${engine} is off by ${maxDiff}`);
    results.push({
      workload: workload.kernel,
      tokens: workload.tokens,
      engine,
      medianMs: timings[0].microseconds / 1000,
    });
  }
  const [reference, ...tuned] = results;
  return {
    results,
    targets: tuned.map(({ engine, medianMs }) => ({
      name: `experts: reference ÷ ${engine}`,
      measured: reference.medianMs / medianMs,
      unit: "×",
      atLeast: 8,
    })),
  };
}
