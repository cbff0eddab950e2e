import { type Matrix, row } from "../matrix";

/**
 * Fused add + RMSNorm: add a block's output to the residual stream, and
 * normalise the sum for the next block while the row is still at hand.
 *
 * residual, x, out: [tokens, channels]. The sum replaces `residual`.
 */
export function addRmsNorm(
  out: Matrix,
  residual: Matrix,
  x: Matrix,
  gamma: Float32Array,
  epsilon: number,
): void {
  for (let token = 0; token < x.rows; token++) {
    const stream = row(residual, token);
    const update = row(x, token);
    const normed = row(out, token);

    // One loop does the add and the first half of the norm.
    let sumOfSquares = 0;
    for (let channel = 0; channel < x.cols; channel++) {
      stream[channel] += update[channel];
      sumOfSquares += stream[channel] * stream[channel];
    }

    const scale = 1 / Math.sqrt(sumOfSquares / x.cols + epsilon);
    for (let channel = 0; channel < x.cols; channel++) {
      normed[channel] = stream[channel] * scale * gamma[channel];
    }
  }
}
