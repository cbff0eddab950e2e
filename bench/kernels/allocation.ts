// Counts the JavaScript heap's growth over many calls. Node shows it to the byte; a browser does not.
import { getHeapStatistics } from "node:v8";
import { createRouting } from "../../src/kernels/kernels";
import { normalValues } from "../../src/kernels/random";
import { createNodeKernels } from "../../src/kernels/tuned/node";
import { weightOf } from "../../src/kernels/weight";
import { median } from "../report";

const [TOKENS, HIDDEN, HEAD_DIM, EXPERTS] = [8, 128, 32, 8];
const [WARM_UP_MS, WINDOWS, PASSES] = [2000, 41, 200];

/** Bytes for one pass through every kernel, once weights are loaded and the code is optimised. */
export async function bytesAllocatedPerPass(threads: number): Promise<number> {
  const kernels = await createNodeKernels({ threads, memoryBytes: 2 ** 26 });
  let seed = 0;
  const matrix = (rows: number, cols: number) => {
    const made = kernels.allocate(rows, cols);
    made.data.set(normalValues(++seed, 0, rows * cols));
    return made;
  };
  const weight = (rows: number) => weightOf(rows, HIDDEN, normalValues(++seed, 0, rows * HIDDEN));
  const [x, out, q, k, stream] = Array.from({ length: 5 }, () => matrix(TOKENS, HIDDEN));
  const [gamma, logits, router] = [matrix(1, HIDDEN).data, matrix(TOKENS, EXPERTS), weight(EXPERTS)];
  const angles = { cos: matrix(TOKENS, HEAD_DIM / 2), sin: matrix(TOKENS, HEAD_DIM / 2) };
  const [routing, shape] = [createRouting(TOKENS, EXPERTS, 2), { headDim: HEAD_DIM }];
  const experts = Array.from({ length: EXPERTS }, () => ({
    gate: weight(HIDDEN),
    up: weight(HIDDEN),
    down: weight(HIDDEN),
  }));

  await kernels.matmul(logits, x, router);
  kernels.route(routing, logits, true);
  await kernels.experts(out, x, routing, experts);
  // With their weights loaded, these two finish before they return. An await would itself allocate.
  function pass(): void {
    kernels.rmsNorm(out, x, gamma, 1e-6);
    kernels.addRmsNorm(out, stream, x, gamma, 1e-6);
    kernels.silu(q, x);
    kernels.softmax(k, x);
    kernels.rope(q, k, angles, 0);
    kernels.attention(out, q, k, x, shape);
    kernels.roundToBfloat16(out);
    void kernels.matmul(logits, x, router);
    kernels.route(routing, logits, true);
    void kernels.experts(out, x, routing, experts);
  }
  function growth(passes: number): number {
    const before = getHeapStatistics().used_heap_size;
    for (let done = 0; done < passes; done++) pass();
    return getHeapStatistics().used_heap_size - before;
  }
  // Until it is optimised, JavaScript puts every fraction on the heap.
  for (const start = performance.now(); performance.now() - start < WARM_UP_MS; ) growth(PASSES);
  // The median passes over the windows in which the compiler or the collector ran.
  const grown = median(Array.from({ length: WINDOWS }, () => growth(PASSES) - growth(0)));
  kernels.dispose();
  return Math.abs(grown) / PASSES;
}
