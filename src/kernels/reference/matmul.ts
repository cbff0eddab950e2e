import { type Matrix, row } from "../matrix";

/**
 * Matmul: each output is the dot product of a token with one row of the weights.
 *
 * x: [tokens, inputs]. weight: [outputs, inputs]. out: [tokens, outputs].
 */
export function matmul(out: Matrix, x: Matrix, weight: Matrix): void {
  for (let token = 0; token < x.rows; token++) {
    const inputs = row(x, token);
    const outputs = row(out, token);
    for (let output = 0; output < weight.rows; output++) {
      outputs[output] = dot(inputs, row(weight, output));
    }
  }
}

export function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}
