import { at, loadUpTo, multiplyAdd, storeUpTo, sumLanes } from "./simd";

function addSquares(sum: v128, lanes: v128): v128 {
  return inline.always(multiplyAdd(lanes, lanes, sum));
}

/** Four sums at once: with one, each multiply-add would wait for the one before. */
function sumOfSquares(x: usize, cols: i32): f32 {
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let i = 0;
  for (; i + 16 <= cols; i += 16) {
    const values = at(x, i);
    a = inline.always(addSquares(a, v128.load(values)));
    b = inline.always(addSquares(b, v128.load(values, 16)));
    c = inline.always(addSquares(c, v128.load(values, 32)));
    d = inline.always(addSquares(d, v128.load(values, 48)));
  }
  for (; i < cols; i += 4) a = inline.always(addSquares(a, inline.always(loadUpTo(at(x, i), cols - i, 0))));
  return sumLanes(f32x4.add(f32x4.add(a, b), f32x4.add(c, d)));
}

function normaliseRow(out: usize, x: usize, gamma: usize, cols: i32, epsilon: f32): void {
  const scale = f32x4.splat(1 / sqrt<f32>(sumOfSquares(x, cols) / (cols as f32) + epsilon));
  for (let i = 0; i < cols; i += 4) {
    const normed = f32x4.mul(f32x4.mul(v128.load(at(x, i)), scale), v128.load(at(gamma, i)));
    inline.always(storeUpTo(at(out, i), cols - i, normed));
  }
}

export function rmsNorm(
  first: i32,
  end: i32,
  out: usize,
  x: usize,
  gamma: usize,
  cols: i32,
  epsilonBits: i32,
): void {
  for (let row = first; row < end; row++) {
    normaliseRow(at(out, row * cols), at(x, row * cols), gamma, cols, reinterpret<f32>(epsilonBits));
  }
}

export function addRmsNorm(
  first: i32,
  end: i32,
  out: usize,
  residual: usize,
  x: usize,
  gamma: usize,
  cols: i32,
  epsilonBits: i32,
): void {
  for (let row = first; row < end; row++) {
    const stream = at(residual, row * cols);
    const update = at(x, row * cols);
    for (let i = 0; i < cols; i += 4) {
      const sum = f32x4.add(v128.load(at(stream, i)), v128.load(at(update, i)));
      inline.always(storeUpTo(at(stream, i), cols - i, sum));
    }
    normaliseRow(at(out, row * cols), stream, gamma, cols, reinterpret<f32>(epsilonBits));
  }
}
