import { type Matrix, row } from "../matrix";

/**
 * RMSNorm: give every token's vector the same size, then let the model
 * stretch each channel by a learned amount, gamma.
 *
 * x, out: [tokens, channels]. gamma: [channels].
 */
export function rmsNorm(out: Matrix, x: Matrix, gamma: Float32Array, epsilon: number): void {
  for (let token = 0; token < x.rows; token++) {
    const values = row(x, token);
    const normed = row(out, token);

    let sumOfSquares = 0;
    for (const value of values) sumOfSquares += value * value;

    // Epsilon sits inside the root. It keeps a row of zeros from becoming 0 / 0.
    const scale = 1 / Math.sqrt(sumOfSquares / x.cols + epsilon);
    for (let channel = 0; channel < x.cols; channel++) {
      normed[channel] = values[channel] * scale * gamma[channel];
    }
  }
}
