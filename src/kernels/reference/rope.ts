import type { RopeCache } from "../kernels";
import { createMatrix, type Matrix, row } from "../matrix";

/**
 * RoPE: turn pairs of numbers by an angle that grows with position.
 * A query-key dot product then sees only how far apart two tokens are.
 *
 * q: [tokens, heads × headDim]. k: [tokens, kvHeads × headDim]. Both turn in place.
 */
export function rope(q: Matrix, k: Matrix, cache: RopeCache, firstPosition: number): void {
  for (let token = 0; token < q.rows; token++) {
    const cos = row(cache.cos, firstPosition + token);
    const sin = row(cache.sin, firstPosition + token);
    rotateHeads(row(q, token), cos, sin);
    rotateHeads(row(k, token), cos, sin);
  }
}

function rotateHeads(heads: Float32Array, cos: Float32Array, sin: Float32Array): void {
  const half = cos.length;
  for (let head = 0; head < heads.length; head += 2 * half) {
    for (let pair = 0; pair < half; pair++) {
      // Qwen3 takes one number from each half of the head, not two neighbours.
      const first = heads[head + pair];
      const second = heads[head + pair + half];
      heads[head + pair] = first * cos[pair] - second * sin[pair];
      heads[head + pair + half] = second * cos[pair] + first * sin[pair];
    }
  }
}

/**
 * The angles depend on position alone, so every layer and head shares one table.
 *
 * frequencies: [headDim / 2], in radians a token. YaRN also lengthens the pairs, by `scale`.
 */
export function ropeCache(positions: ArrayLike<number>, frequencies: Float32Array, scale = 1): RopeCache {
  const cos = createMatrix(positions.length, frequencies.length);
  const sin = createMatrix(positions.length, frequencies.length);
  for (let index = 0; index < positions.length; index++) {
    for (let pair = 0; pair < frequencies.length; pair++) {
      // Rounded to FP32, as it was when the model was trained.
      const angle = Math.fround(positions[index] * frequencies[pair]);
      cos.data[index * cos.cols + pair] = Math.cos(angle) * scale;
      sin.data[index * sin.cols + pair] = Math.sin(angle) * scale;
    }
  }
  return { cos, sin };
}
