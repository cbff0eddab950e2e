import { createMatrix, type Matrix } from "../../kernels/matrix";

export const asRow = (values: Float32Array): Matrix => ({ rows: 1, cols: values.length, data: values });

/** Runs a kernel that writes into its first argument on a single vector. */
export function applyTo(values: Float32Array, kernel: (out: Matrix, x: Matrix) => void): Float32Array {
  const out = createMatrix(1, values.length);
  kernel(out, asRow(values));
  return out.data;
}

export function mean(values: Float32Array): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function rootMeanSquare(values: Float32Array): number {
  return Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
}

export function largestDifference(a: Float32Array, b: Float32Array): number {
  return a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0);
}

/** Indices of the `count` largest values, largest first. */
export function indicesOfLargest(values: ArrayLike<number>, count: number): number[] {
  const best: number[] = [];
  for (let index = 0; index < values.length; index++) {
    if (best.length === count && values[index] <= values[best[count - 1]]) continue;
    const place = best.findIndex((other) => values[index] > values[other]);
    best.splice(place < 0 ? best.length : place, 0, index);
    if (best.length > count) best.pop();
  }
  return best;
}
