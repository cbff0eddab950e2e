import type { Routing } from "../kernels";
import { createMatrix, type Matrix } from "../matrix";
import { batchByExpert, type LoadExpert, runBatches } from "./batched-experts";

/** Which core holds each expert's weights. No expert is held twice. */
export interface Placement {
  readonly cores: number;
  coreOf(expert: number): number;
}

/**
 * Expert parallelism: every core sees all the tokens, but runs only the experts that it holds.
 * The mixture is a sum, so the cores' partial sums add up to what one core would have found.
 *
 * x, out: [tokens, hidden]. Returns each core's partial sum, of the same shape.
 */
export async function shardedExperts(
  out: Matrix,
  x: Matrix,
  routing: Routing,
  load: LoadExpert,
  { cores, coreOf }: Placement,
): Promise<Matrix[]> {
  const batches = batchByExpert(routing);
  const partials = Array.from({ length: cores }, () => createMatrix(x.rows, x.cols));

  // The cores need nothing from each other here, and all must wait for the busiest.
  await Promise.all(
    partials.map((partial, core) => {
      const own = batches.filter(({ expert }) => coreOf(expert) === core);
      return runBatches(partial, x, own, load);
    }),
  );

  // The only traffic between cores: one sum over their results.
  out.data.fill(0);
  for (const partial of partials) {
    for (let i = 0; i < out.data.length; i++) out.data[i] += partial.data[i];
  }
  return partials;
}

/** Dealt like cards: with two cores, one holds the even experts and the other the odd. */
export function interleaved(cores: number): Placement {
  return { cores, coreOf: (expert) => expert % cores };
}

/** In runs: with two cores, one holds the first half of the experts and the other the second. */
export function contiguous(cores: number, experts: number): Placement {
  return { cores, coreOf: (expert) => Math.floor((expert * cores) / experts) };
}
