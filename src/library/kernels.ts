// "moe-lab/kernels". Every name here is public, and must keep working: see docs/library.md.
import type { Kernels } from "../kernels/kernels";
import { createTunedKernels as createWithAnyOptions } from "../kernels/tuned/index";

export type { AttentionShape, EngineMode, Expert, Kernels, RopeCache, Routing } from "../kernels/kernels";
export { createRouting } from "../kernels/kernels";
export { createMatrix, type Matrix } from "../kernels/matrix";
export { quantiseExpert, quantiseWeight } from "../kernels/quantised-weight";
export { createReferenceKernels } from "../kernels/reference/index";
export type { Quantisation } from "../kernels/reference/quantise";
export { ropeCache } from "../kernels/reference/rope";
export { type Weight, weightOf } from "../kernels/weight";

/** WebAssembly SIMD on the calling thread. `memoryBytes` holds weights and activations: 256 MB by default. */
export function createTunedKernels({
  memoryBytes,
}: {
  readonly memoryBytes?: number;
} = {}): Promise<Kernels> {
  return createWithAnyOptions({ memoryBytes });
}
