import { exp } from "./exp";
import { at, loadUpTo, maxLanes, storeUpTo, sumLanes } from "./simd";

function largestOf(x: usize, count: i32): f32 {
  let early = f32x4.splat(-Infinity);
  let late = early;
  let i = 0;
  for (; i + 16 <= count; i += 16) {
    const values = at(x, i);
    early = f32x4.pmax(early, f32x4.pmax(v128.load(values), v128.load(values, 16)));
    late = f32x4.pmax(late, f32x4.pmax(v128.load(values, 32), v128.load(values, 48)));
  }
  for (; i < count; i += 4)
    early = f32x4.pmax(early, inline.always(loadUpTo(at(x, i), count - i, -Infinity)));
  return maxLanes(f32x4.pmax(early, late));
}

/** Writes e^(x − max x) and returns the sum. */
function exponentiate(out: usize, x: usize, count: i32): f32 {
  const largest = f32x4.splat(inline.always(largestOf(x, count)));
  let sum = f32x4.splat(0);
  let i = 0;
  for (; i + 8 <= count; i += 8) {
    const early = inline.always(exp(f32x4.sub(v128.load(at(x, i)), largest)));
    const late = inline.always(exp(f32x4.sub(v128.load(at(x, i), 16), largest)));
    v128.store(at(out, i), early);
    v128.store(at(out, i), late, 16);
    sum = f32x4.add(sum, f32x4.add(early, late));
  }
  for (; i < count; i += 4) {
    const scores = inline.always(loadUpTo(at(x, i), count - i, -Infinity));
    const terms = inline.always(exp(f32x4.sub(scores, largest)));
    inline.always(storeUpTo(at(out, i), count - i, terms));
    sum = f32x4.add(sum, terms);
  }
  return sumLanes(sum);
}

function scaleRow(x: usize, count: i32, scale: v128): void {
  let i = 0;
  for (; i + 16 <= count; i += 16) {
    const values = at(x, i);
    v128.store(values, f32x4.mul(v128.load(values), scale));
    v128.store(values, f32x4.mul(v128.load(values, 16), scale), 16);
    v128.store(values, f32x4.mul(v128.load(values, 32), scale), 32);
    v128.store(values, f32x4.mul(v128.load(values, 48), scale), 48);
  }
  for (; i < count; i += 4)
    inline.always(storeUpTo(at(x, i), count - i, f32x4.mul(v128.load(at(x, i)), scale)));
}

export function softmax(first: i32, end: i32, out: usize, x: usize, cols: i32): void {
  for (let row = first; row < end; row++) {
    const shares = at(out, row * cols);
    scaleRow(shares, cols, f32x4.splat(1 / exponentiate(shares, at(x, row * cols), cols)));
  }
}
