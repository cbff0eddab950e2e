import { type Matrix, row } from "../matrix";

/**
 * Stable softmax: turn each row of scores into positive shares that sum to 1.
 *
 * x, out: [tokens, choices].
 */
export function softmax(out: Matrix, x: Matrix): void {
  for (let token = 0; token < x.rows; token++) {
    const scores = row(x, token);
    const shares = row(out, token);

    // FP32 ends at e^88.7. Subtracting the largest score changes no share,
    // and leaves e^0 = 1 as the largest term.
    let largest = -Infinity;
    for (const score of scores) largest = Math.max(largest, score);

    let sum = 0;
    for (let i = 0; i < x.cols; i++) {
      shares[i] = Math.exp(scores[i] - largest);
      sum += shares[i];
    }
    for (let i = 0; i < x.cols; i++) shares[i] /= sum;
  }
}
