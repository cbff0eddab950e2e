import type { AttentionShape } from "../kernels";
import { createMatrix, type Matrix, row } from "../matrix";
import { dot } from "./matmul";
import { softmax } from "./softmax";

/**
 * Causal grouped-query attention: each token scores the tokens up to itself,
 * and takes a weighted average of their values.
 *
 * q, out: [tokens, heads × headDim]. keys, values: [positions, kvHeads × headDim].
 * The queries belong to the last positions; earlier ones come from the KV cache.
 */
export function attention(out: Matrix, q: Matrix, keys: Matrix, values: Matrix, shape: AttentionShape): void {
  const { headDim } = shape;
  for (let token = 0; token < q.rows; token++) {
    const position = keys.rows - q.rows + token;
    for (let head = 0; head < q.cols / headDim; head++) {
      // Several query heads share one head of keys and values.
      const kvHead = Math.floor(head / (q.cols / keys.cols));
      const weights = attentionWeights(headOf(q, token, head, headDim), position, keys, kvHead, shape);

      const average = headOf(out, token, head, headDim).fill(0);
      for (const [seen, weight] of weights.entries()) {
        const value = headOf(values, seen, kvHead, headDim);
        for (let i = 0; i < headDim; i++) average[i] += weight * value[i];
      }
    }
  }
}

/** How one query shares its attention over positions 0 to `position`: never the future. */
export function attentionWeights(
  query: Float32Array,
  position: number,
  keys: Matrix,
  kvHead: number,
  { headDim, window = Infinity }: AttentionShape,
): Float32Array {
  const scores = createMatrix(1, position + 1);
  for (let seen = 0; seen <= position; seen++) {
    const key = headOf(keys, seen, kvHead, headDim);
    scores.data[seen] = position - seen < window ? dot(query, key) / Math.sqrt(headDim) : -Infinity;
  }
  softmax(scores, scores);
  return scores.data;
}

export function headOf(x: Matrix, token: number, head: number, headDim: number): Float32Array {
  return row(x, token).subarray(head * headDim, (head + 1) * headDim);
}
