import { at, multiplyAdd, storeUpTo } from "./simd";

function rotateHeads(x: usize, cols: i32, cos: usize, sin: usize, half: i32): void {
  for (let head = 0; head < cols; head += 2 * half) {
    const firstHalf = at(x, head);
    const secondHalf = at(firstHalf, half);
    for (let pair = 0; pair < half; pair += 4) {
      const cosines = v128.load(at(cos, pair));
      const sines = v128.load(at(sin, pair));
      const first = v128.load(at(firstHalf, pair));
      const second = v128.load(at(secondHalf, pair));
      const turnedFirst = f32x4.sub(f32x4.mul(first, cosines), f32x4.mul(second, sines));
      const turnedSecond = inline.always(multiplyAdd(second, cosines, f32x4.mul(first, sines)));
      inline.always(storeUpTo(at(firstHalf, pair), half - pair, turnedFirst));
      inline.always(storeUpTo(at(secondHalf, pair), half - pair, turnedSecond));
    }
  }
}

/** q, k: rows of whole heads of 2 × half. cos, sin: [rows, half]. */
export function rope(
  first: i32,
  end: i32,
  q: usize,
  k: usize,
  cos: usize,
  sin: usize,
  qCols: i32,
  kCols: i32,
  half: i32,
): void {
  for (let row = first; row < end; row++) {
    rotateHeads(at(q, row * qCols), qCols, at(cos, row * half), at(sin, row * half), half);
    rotateHeads(at(k, row * kCols), kCols, at(cos, row * half), at(sin, row * half), half);
  }
}
