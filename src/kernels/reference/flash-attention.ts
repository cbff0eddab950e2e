import type { AttentionShape } from "../kernels";
import type { Matrix } from "../matrix";
import { headOf } from "./attention";
import { dot } from "./matmul";

/** All that a query remembers of the keys so far. Its size does not depend on how many they were. */
export interface RunningSoftmax {
  /** The largest score. */
  max: number;
  /** The sum of e^(score − max). */
  sum: number;
  /** [headDim]: the sum of e^(score − max) × value. */
  readonly total: Float32Array;
}

/**
 * Flash attention: the answer of plain attention, without ever holding a row of scores.
 * Each query meets its keys a block at a time, and the softmax is corrected as it goes.
 *
 * q, out: [tokens, heads × headDim]. keys, values: [positions, kvHeads × headDim].
 */
export function flashAttention(
  out: Matrix,
  q: Matrix,
  keys: Matrix,
  values: Matrix,
  { headDim, window = Infinity }: AttentionShape,
  blockSize = 128,
): void {
  for (let token = 0; token < q.rows; token++) {
    // Causal: the blocks stop at the token itself, so the future is never even scored.
    const end = keys.rows - q.rows + token + 1;
    for (let head = 0; head < q.cols / headDim; head++) {
      const kvHead = Math.floor(head / (q.cols / keys.cols));
      const query = headOf(q, token, head, headDim);

      const running = startSoftmax(headDim);
      for (let first = Math.max(0, end - window); first < end; first += blockSize) {
        const block = Array.from({ length: Math.min(blockSize, end - first) }, (_, i) => first + i);
        const scores = block.map((at) => dot(query, headOf(keys, at, kvHead, headDim)) / Math.sqrt(headDim));
        const blockValues = block.map((at) => headOf(values, at, kvHead, headDim));
        absorbBlock(running, scores, blockValues);
      }
      // The softmax's division waits until the sum is complete.
      headOf(out, token, head, headDim).set(running.total.map((value) => value / running.sum));
    }
  }
}

export function startSoftmax(headDim: number): RunningSoftmax {
  return { max: -Infinity, sum: 0, total: new Float32Array(headDim) };
}

/** One step of the online softmax. Returns the factor by which the earlier blocks shrank. */
export function absorbBlock(
  running: RunningSoftmax,
  scores: readonly number[],
  values: readonly Float32Array[],
): number {
  const { total } = running;
  const max = scores.reduce((largest, score) => Math.max(largest, score), running.max);

  // Earlier terms were measured against the old maximum. One factor converts them all.
  const shrink = Math.exp(running.max - max);
  running.max = max;
  running.sum *= shrink;
  for (let i = 0; i < total.length; i++) total[i] *= shrink;

  for (const [key, score] of scores.entries()) {
    const term = Math.exp(score - max);
    running.sum += term;
    for (let i = 0; i < total.length; i++) total[i] += term * values[key][i];
  }
  return shrink;
}
