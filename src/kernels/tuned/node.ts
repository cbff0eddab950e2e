import { availableParallelism } from "node:os";
import { setFlagsFromString } from "node:v8";
import type { Kernels } from "../kernels";
import { createTunedKernels, type TunedOptions, usefulThreads } from "./index";
import { spawnNodeHelper } from "./threads/node";
import { detectFeatures } from "./wasm";

/** Room for a layer of Qwen3-30B-A3B and its activations. */
const NODE_MEMORY_BYTES = 2 * 2 ** 30;

export function createNodeKernels(
  options: Omit<TunedOptions, "pool"> & { threads?: number } = {},
): Promise<Kernels> {
  // Node 20 has relaxed SIMD, but behind a flag.
  if (!detectFeatures()?.relaxedSimd) setFlagsFromString("--experimental-wasm-relaxed-simd");
  const { threads = usefulThreads(availableParallelism()), ...rest } = options;
  return createTunedKernels({
    memoryBytes: NODE_MEMORY_BYTES,
    ...rest,
    pool: { threads, spawn: spawnNodeHelper },
  });
}
