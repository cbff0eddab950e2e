// The innermost loop of every product. T is the stored type: f32, u16 for BF16, i8, or u8 for FP8.

import { PANEL } from "./panels";
import { multiplyAdd } from "./simd";

/** Room for a tile's 32 sums. */
export const TILE_BYTES = 128;

/** Four of a panel's 8 weights for one input, in FP32. Bytes come out too large or small: see `unitOf`. */
function widen<T>(weights: usize, stored: v128, high: bool): v128 {
  if (sizeof<T>() === 4) return high ? v128.load(weights, 16) : stored;
  if (sizeof<T>() === 2) {
    // A BF16 is the top half of an FP32.
    const zero = i16x8.splat(0);
    if (high) return i16x8.shuffle(zero, stored, 4, 12, 5, 13, 6, 14, 7, 15);
    return i16x8.shuffle(zero, stored, 0, 8, 1, 9, 2, 10, 3, 11);
  }
  // Each byte goes to the top of a lane. An index of 0x80 gives zero.
  const tops = high
    ? i8x16.swizzle(stored, i32x4(0x04808080, 0x05808080, 0x06808080, 0x07808080))
    : i8x16.swizzle(stored, i32x4(0x00808080, 0x01808080, 0x02808080, 0x03808080));
  if (isSigned<T>()) return f32x4.convert_i32x4_s(tops);
  // E4M3's exponent and fraction move to FP32's places, and the product makes up for its smaller bias.
  const bits = v128.and(i32x4.shr_s(tops, 4), i32x4.splat(0x87f00000));
  return f32x4.mul(bits, i32x4.splat((127 + 120) << 23));
}

/** What a tile's sums must be multiplied by. */
export function unitOf<T>(): f32 {
  return sizeof<T>() === 1 && isSigned<T>() ? 1.0 / 16777216.0 : 1;
}

function loadWeights<T>(weights: usize): v128 {
  return sizeof<T>() === 1 ? v128.load64_zero(weights) : v128.load(weights);
}

/**
 * Four pairs of a token and a panel, whose 32 sums stay in 8 registers. `tokens` is a constant:
 * 4 tokens × 1 panel widens each weight once for four uses; 2 × 2 and 1 × 4 take what is left over.
 * Pair p is token p % tokens with panel p / tokens. Each sum runs over the inputs in order, so
 * a token's result does not depend on its batch.
 *
 * x: [inputs, tokens]. Panels are `stride` bytes apart. sums: [4, 8].
 */
function tileOf<T>(tokens: i32, sums: usize, x: usize, panel: usize, stride: usize, inputs: i32): void {
  let low0 = f32x4.splat(0);
  let high0 = low0;
  let low1 = low0;
  let high1 = low0;
  let low2 = low0;
  let high2 = low0;
  let low3 = low0;
  let high3 = low0;
  let values = x;
  let weights = panel;
  const end = panel + (inputs as usize) * PANEL * sizeof<T>();
  do {
    let stored = inline.always(loadWeights<T>(weights));
    let low = inline.always(widen<T>(weights, stored, false));
    let high = inline.always(widen<T>(weights, stored, true));
    const first = v128.load32_splat(values);
    low0 = inline.always(multiplyAdd(first, low, low0));
    high0 = inline.always(multiplyAdd(first, high, high0));

    if (tokens === 1) {
      stored = inline.always(loadWeights<T>(weights + stride));
      low = inline.always(widen<T>(weights + stride, stored, false));
      high = inline.always(widen<T>(weights + stride, stored, true));
    }
    const second = tokens === 1 ? first : v128.load32_splat(values, 4);
    low1 = inline.always(multiplyAdd(second, low, low1));
    high1 = inline.always(multiplyAdd(second, high, high1));

    if (tokens < 4) {
      const next = weights + (tokens === 1 ? 2 * stride : stride);
      stored = inline.always(loadWeights<T>(next));
      low = inline.always(widen<T>(next, stored, false));
      high = inline.always(widen<T>(next, stored, true));
    }
    const third = tokens < 4 ? first : v128.load32_splat(values, 8);
    low2 = inline.always(multiplyAdd(third, low, low2));
    high2 = inline.always(multiplyAdd(third, high, high2));

    if (tokens === 1) {
      stored = inline.always(loadWeights<T>(weights + 3 * stride));
      low = inline.always(widen<T>(weights + 3 * stride, stored, false));
      high = inline.always(widen<T>(weights + 3 * stride, stored, true));
    }
    const fourth = tokens < 4 ? second : v128.load32_splat(values, 12);
    low3 = inline.always(multiplyAdd(fourth, low, low3));
    high3 = inline.always(multiplyAdd(fourth, high, high3));

    values += 4 * tokens;
    weights += PANEL * sizeof<T>();
  } while (weights < end);
  v128.store(sums, low0);
  v128.store(sums, high0, 16);
  v128.store(sums, low1, 32);
  v128.store(sums, high1, 48);
  v128.store(sums, low2, 64);
  v128.store(sums, high2, 80);
  v128.store(sums, low3, 96);
  v128.store(sums, high3, 112);
}

/** Inlining makes a loop of its own for each shape, with no test of `tokens` left in it. */
export function tile<T>(tokens: i32, sums: usize, x: usize, panel: usize, stride: usize, inputs: i32): void {
  if (tokens === 4) inline.always(tileOf<T>(4, sums, x, panel, stride, inputs));
  else if (tokens === 2) inline.always(tileOf<T>(2, sums, x, panel, stride, inputs));
  else inline.always(tileOf<T>(1, sums, x, panel, stride, inputs));
}

/** How many of the tokens that are left the next tile takes. */
export function tileTokens(left: i32): i32 {
  return left >= 4 ? 4 : min(left, 2);
}
