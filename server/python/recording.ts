/** Making the runs in public/runs, and telling when they are stale. */
import { isDeepStrictEqual } from "node:util";
import type { KernelName } from "../../src/timing/catalogue";
import { recordedSteppings, recordedSweeps, steppingPath, sweepsPath } from "../../src/timing/recorded";
import type { RunResult } from "../../src/timing/result";
import { compareOutputs } from "../../src/timing/samples";
import type { Task } from "../backends/backend";
import type { Python } from "./environment";
import { runTask } from "./protocol";

export function recordedFiles(kernel: KernelName): { path: string; tasks: Task[] }[] {
  const sweeps = recordedSweeps(kernel).map((workload) => ({ workload, record: false, roofs: false }));
  const steppings = recordedSteppings(kernel).map((workload) => ({
    path: steppingPath(workload),
    tasks: [{ workload, record: true, roofs: false }],
  }));
  return [{ path: sweepsPath(kernel), tasks: sweeps }, ...steppings];
}

/** Without the host's time, so that recording again changes only what the simulator changed. */
export async function recordRun(python: Python, task: Task): Promise<RunResult> {
  const context = { signal: new AbortController().signal, onProgress() {} };
  const { hostMilliseconds: _, ...run } = await runTask(python, "simulator", task, context);
  return run;
}

/** Another machine's BLAS sums in another order, which can move an output by a step of its dtype. */
const OUTPUT_TOLERANCE = { bfloat16: 2 ** -5, float32: 1e-4 };

/** The first field in which a fresh run differs from the recorded one, if any. */
export function differenceFromRecorded(fresh: RunResult, recorded?: RunResult): string | undefined {
  const fields = ["workload", "timings", "profile", "roofs", "record"] as const;
  const field = fields.find((name) => !isDeepStrictEqual(fresh[name], recorded?.[name]));
  if (field || !recorded) return field;
  const gap = compareOutputs(fresh, recorded)?.maxDiff ?? Infinity;
  return gap > OUTPUT_TOLERANCE[fresh.workload.dtype] ? "outputs" : undefined;
}
