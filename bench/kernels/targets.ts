import type { Result, Target } from "../report";
import { ROW_WORKLOADS } from "./contest";

export const PEERS = ["onnxruntime-web", "tfjs-wasm", "jax-js"];

export const withoutCopies = (engine: string): string => `${engine}, no copies`;

/** Every target is a ratio of two medians from one race. Of a list of engines, the fastest counts. */
export function targetsOf(results: readonly Result[], threads: number): Target[] {
  function ratio(
    workload: string,
    tokens: number,
    slow: string | string[],
    quick: string,
    bound: Pick<Target, "atLeast" | "atMost">,
  ): Target[] {
    const field = results
      .filter((result) => result.workload === workload && result.tokens === tokens)
      .toSorted((a, b) => a.medianMs - b.medianMs);
    const over = field.find(({ engine }) => [slow].flat().includes(engine));
    const under = field.find(({ engine }) => engine === quick);
    if (!over || !under) return [];
    const name = `${workload} at ${tokens}: ${over.engine} ÷ ${quick}`;
    return [{ name, measured: over.medianMs / under.medianMs, unit: "×", ...bound }];
  }
  return [
    ratio("expert-mlp", 1, PEERS, "moe-lab", { atLeast: 2 }),
    ratio("expert-mlp", 1, "roof, bandwidth", "moe-lab", { atLeast: 0.7 }),
    ratio("expert-mlp", 1, "moe-lab", "moe-lab, INT8", { atLeast: 1.5 }),
    ...[8, 32].map((tokens) => ratio("expert-mlp", tokens, PEERS, "moe-lab", { atLeast: 1.25 })),
    ...["moe-lab", "moe-lab, separate memories", "moe-lab, plain SIMD, 1 thread"].map((engine) =>
      ratio("expert-mlp", 8, "reference", engine, { atLeast: 8 }),
    ),
    threads > 1 ? ratio("expert-mlp", 32, "moe-lab, 1 thread", "moe-lab", { atLeast: 1.7 }) : [],
    ratio("expert-mlp", 32, "moe-lab, separate memories", "moe-lab", { atMost: 1.3 }),
    ratio("moe-block", 64, PEERS, "moe-lab", { atLeast: 2 }),
    ...ROW_WORKLOADS.flatMap((workload) => [
      ratio(workload, 512, PEERS, "moe-lab", { atLeast: 2 }),
      ratio(workload, 512, PEERS.map(withoutCopies), withoutCopies("moe-lab"), { atLeast: 2 }),
    ]),
  ].flat();
}
