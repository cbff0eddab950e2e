import type { Expert, Routing } from "../kernels";
import { createMatrix, type Matrix, row } from "../matrix";
import { swigluExpert } from "./expert";

/** The tokens that chose one expert, and how much its answer counts for each. */
export interface ExpertBatch {
  readonly expert: number;
  readonly tokens: number[];
  readonly weights: number[];
}

export type LoadExpert = (index: number) => Promise<Expert<Matrix>>;

/**
 * The fused expert MLP: the same mixture as token by token, but expert by
 * expert, so that each one's weights are read once for all of its tokens.
 *
 * x, out: [tokens, hidden].
 */
export function batchedExperts(out: Matrix, x: Matrix, routing: Routing, load: LoadExpert): Promise<void> {
  return runBatches(out, x, batchByExpert(routing), load);
}

/** Dynamic batching: a batch is as long as the router made it, so no token is ever dropped. */
export function batchByExpert({ experts, weights, topK }: Omit<Routing, "probabilities">): ExpertBatch[] {
  const batches = new Map<number, ExpertBatch>();
  for (const [choice, expert] of experts.entries()) {
    const batch = batches.get(expert) ?? { expert, tokens: [], weights: [] };
    batch.tokens.push(Math.floor(choice / topK));
    batch.weights.push(weights[choice]);
    batches.set(expert, batch);
  }
  return [...batches.values()].sort((a, b) => a.expert - b.expert);
}

export async function runBatches(
  out: Matrix,
  x: Matrix,
  batches: readonly ExpertBatch[],
  load: LoadExpert,
): Promise<void> {
  out.data.fill(0);
  for (const { expert, tokens, weights } of batches) {
    // Gather: the expert's tokens become the rows of one matrix.
    const inputs = createMatrix(tokens.length, x.cols);
    for (const [slot, token] of tokens.entries()) row(inputs, slot).set(row(x, token));

    // Gate, up, SiLU and down.
    const answers = createMatrix(tokens.length, x.cols);
    swigluExpert(answers, inputs, await load(expert));

    // Scatter: each answer goes back to its token, and is added by weight.
    for (const [slot, token] of tokens.entries()) {
      const mixture = row(out, token);
      const answer = row(answers, slot);
      for (let channel = 0; channel < x.cols; channel++) mixture[channel] += weights[slot] * answer[channel];
    }
  }
}
