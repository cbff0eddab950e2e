import { multiplyAdd } from "./simd";

// V8 rebuilds a vector constant from integers at every use, in three or four instructions.
// Loading one from a table takes one.
const LIMITS = memory.data<f32>([-88, 89]);
/** Adding 1.5 × 2^23 rounds to a whole number n. With 127 more, n's exponent is left in the lowest bits. */
const SPLIT = memory.data<f32>([Mathf.LOG2E, 12582912 + 127]);
/** The polynomial of degree 5 that is nearest to 2^f for |f| ≤ 1/2, lowest power first. */
const SERIES = memory.data<f32>([1, 0.693146978, 0.240222421, 0.0555073374, 0.00967151279, 0.00132647273]);

function constant(table: usize, index: i32): v128 {
  return v128.load32_splat(table + 4 * index);
}

/** e^x as 2^n × 2^f, to about 3e-7 near zero. Gives 0 below −87.7 and infinity above 88.4. */
export function exp(x: v128): v128 {
  const clamped = f32x4.pmin(f32x4.pmax(x, constant(LIMITS, 0)), constant(LIMITS, 1));
  const log2E = constant(SPLIT, 0);
  const rounder = constant(SPLIT, 1);
  const shifted = inline.always(multiplyAdd(clamped, log2E, rounder));
  const f = inline.always(multiplyAdd(clamped, log2E, f32x4.sub(rounder, shifted)));
  // In three pairs that need not wait for each other.
  const square = f32x4.mul(f, f);
  const low = inline.always(multiplyAdd(f, constant(SERIES, 1), constant(SERIES, 0)));
  const middle = inline.always(multiplyAdd(f, constant(SERIES, 3), constant(SERIES, 2)));
  const high = inline.always(multiplyAdd(f, constant(SERIES, 5), constant(SERIES, 4)));
  const series = inline.always(multiplyAdd(inline.always(multiplyAdd(high, square, middle)), square, low));
  return f32x4.mul(series, i32x4.shl(shifted, 23));
}
