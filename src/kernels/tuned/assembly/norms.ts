import { at, loadUpTo, multiplyAdd, storeUpTo, sumLanes } from "./simd";

function scaleRow(out: usize, x: usize, gamma: usize, cols: i32, squares: v128, epsilon: f32): void {
  const scale = f32x4.splat(1 / sqrt<f32>(sumLanes(squares) / (cols as f32) + epsilon));
  for (let i = 0; i < cols; i += 4) {
    const normed = f32x4.mul(f32x4.mul(v128.load(at(x, i)), scale), v128.load(at(gamma, i)));
    inline.always(storeUpTo(at(out, i), cols - i, normed));
  }
}

export function rmsNorm(out: usize, x: usize, gamma: usize, rows: i32, cols: i32, epsilon: f32): void {
  for (let row = 0; row < rows; row++) {
    const values = at(x, row * cols);
    let squares = f32x4.splat(0);
    for (let i = 0; i < cols; i += 4) {
      const lanes = inline.always(loadUpTo(at(values, i), cols - i, 0));
      squares = inline.always(multiplyAdd(lanes, lanes, squares));
    }
    scaleRow(at(out, row * cols), values, gamma, cols, squares, epsilon);
  }
}

export function addRmsNorm(
  out: usize,
  residual: usize,
  x: usize,
  gamma: usize,
  rows: i32,
  cols: i32,
  epsilon: f32,
): void {
  for (let row = 0; row < rows; row++) {
    const stream = at(residual, row * cols);
    const update = at(x, row * cols);
    let squares = f32x4.splat(0);
    for (let i = 0; i < cols; i += 4) {
      const before = inline.always(loadUpTo(at(stream, i), cols - i, 0));
      const sum = f32x4.add(before, inline.always(loadUpTo(at(update, i), cols - i, 0)));
      inline.always(storeUpTo(at(stream, i), cols - i, sum));
      squares = inline.always(multiplyAdd(sum, sum, squares));
    }
    scaleRow(at(out, row * cols), stream, gamma, cols, squares, epsilon);
  }
}
