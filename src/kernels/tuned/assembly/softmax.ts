import { exp } from "./exp";
import { at, loadUpTo, maxLanes, storeUpTo, sumLanes } from "./simd";

/** Writes e^(x − max x) and returns the sum. */
function exponentiate(out: usize, x: usize, count: i32): f32 {
  let largest = f32x4.splat(-Infinity);
  for (let i = 0; i < count; i += 4) {
    largest = f32x4.pmax(largest, inline.always(loadUpTo(at(x, i), count - i, -Infinity)));
  }
  largest = f32x4.splat(maxLanes(largest));

  let sum = f32x4.splat(0);
  for (let i = 0; i < count; i += 4) {
    const scores = inline.always(loadUpTo(at(x, i), count - i, -Infinity));
    const terms = inline.always(exp(f32x4.sub(scores, largest)));
    inline.always(storeUpTo(at(out, i), count - i, terms));
    sum = f32x4.add(sum, terms);
  }
  return sumLanes(sum);
}

export function softmax(first: i32, end: i32, out: usize, x: usize, cols: i32): void {
  for (let row = first; row < end; row++) {
    const shares = at(out, row * cols);
    const scale = f32x4.splat(1 / exponentiate(shares, at(x, row * cols), cols));
    for (let i = 0; i < cols; i += 4) {
      inline.always(storeUpTo(at(shares, i), cols - i, f32x4.mul(v128.load(at(shares, i)), scale)));
    }
  }
}
