import { multiplyAdd } from "./simd";

// V8 rebuilds a vector constant from integers at every use, in three or four instructions.
// Loading one from this table takes one.
const CONSTANTS = memory.data<f32>([
  -88,
  89,
  Mathf.LOG2E,
  12582912 + 127,
  -355.0 / 512,
  (355.0 / 512 - Math.LN2) as f32,
  1.0 / 720,
  1.0 / 120,
  1.0 / 24,
  1.0 / 6,
  0.5,
  1,
]);

enum Constant {
  Lowest,
  Highest,
  Log2E,
  /** Adding 1.5 × 2^23 rounds to a whole number; this also leaves n + 127 in the lowest bits. */
  Rounder,
  /** −ln 2 in two parts, the first short enough for an exact product. */
  MinusLn2,
  MinusLn2Rest,
  /** The series' coefficients, from r^6 down to r and 1. */
  Series,
}

function constant(index: i32): v128 {
  return v128.load32_splat(CONSTANTS + 4 * index);
}

/** e^x as 2^n × e^r with |r| ≤ ln(2) / 2, to about 2e-7. Gives 0 below −87.7 and infinity above 88.4. */
export function exp(x: v128): v128 {
  const clamped = f32x4.pmin(f32x4.pmax(x, constant(Constant.Lowest)), constant(Constant.Highest));
  const rounder = constant(Constant.Rounder);
  const shifted = inline.always(multiplyAdd(clamped, constant(Constant.Log2E), rounder));
  const n = f32x4.sub(shifted, rounder);
  let r = inline.always(multiplyAdd(n, constant(Constant.MinusLn2), clamped));
  r = inline.always(multiplyAdd(n, constant(Constant.MinusLn2Rest), r));
  let series = inline.always(multiplyAdd(r, constant(Constant.Series), constant(Constant.Series + 1)));
  series = inline.always(multiplyAdd(series, r, constant(Constant.Series + 2)));
  series = inline.always(multiplyAdd(series, r, constant(Constant.Series + 3)));
  series = inline.always(multiplyAdd(series, r, constant(Constant.Series + 4)));
  series = inline.always(multiplyAdd(series, r, constant(Constant.Series + 5)));
  series = inline.always(multiplyAdd(series, r, constant(Constant.Series + 5)));
  return f32x4.mul(series, i32x4.shl(shifted, 23));
}
