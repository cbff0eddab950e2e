import { at, multiplyAdd, storeUpTo } from "./simd";

/** x: [rows, cols], whole heads of 2 × half. cos, sin: [rows, half]. */
export function rope(x: usize, cos: usize, sin: usize, rows: i32, cols: i32, half: i32): void {
  for (let row = 0; row < rows; row++) {
    for (let head = 0; head < cols; head += 2 * half) {
      const firstHalf = at(x, row * cols + head);
      const secondHalf = at(firstHalf, half);
      for (let pair = 0; pair < half; pair += 4) {
        const cosines = v128.load(at(cos, row * half + pair));
        const sines = v128.load(at(sin, row * half + pair));
        const first = v128.load(at(firstHalf, pair));
        const second = v128.load(at(secondHalf, pair));
        const turnedFirst = f32x4.sub(f32x4.mul(first, cosines), f32x4.mul(second, sines));
        const turnedSecond = inline.always(multiplyAdd(second, cosines, f32x4.mul(first, sines)));
        inline.always(storeUpTo(at(firstHalf, pair), half - pair, turnedFirst));
        inline.always(storeUpTo(at(secondHalf, pair), half - pair, turnedSecond));
      }
    }
  }
}
