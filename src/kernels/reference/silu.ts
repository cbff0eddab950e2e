import type { Matrix } from "../matrix";

/**
 * SiLU: x times sigmoid(x). Large positive values pass almost unchanged,
 * and large negative ones fade to zero.
 *
 * x, out: any one shape.
 */
export function silu(out: Matrix, x: Matrix): void {
  for (let i = 0; i < x.data.length; i++) {
    const value = x.data[i];
    // For a very negative value the exponential overflows, and the quotient is 0, as it should be.
    out.data[i] = value / (1 + Math.exp(-value));
  }
}
