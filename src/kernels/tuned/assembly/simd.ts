// Four-lane helpers. Addresses are in bytes; counts are in values.
// Callers wrap these in inline.always: a call would spill every live vector register.

/** a × b + c: one fused instruction where relaxed SIMD exists. */
export function multiplyAdd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(a, b, c);
  return f32x4.add(f32x4.mul(a, b), c);
}

/** The address of FP32 value number `index`. */
export function at(base: usize, index: i32): usize {
  return base + ((index as usize) << 2);
}

/** Loads four values, with `fill` in the lanes past `left`. The arena leaves room to read past an end. */
export function loadUpTo(address: usize, left: i32, fill: f32): v128 {
  const loaded = v128.load(address);
  if (left >= 4) return loaded;
  return v128.bitselect(loaded, f32x4.splat(fill), i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(left)));
}

/** Stores the first `left` lanes, four at most. */
export function storeUpTo(address: usize, left: i32, lanes: v128): void {
  if (left >= 4) {
    v128.store(address, lanes);
    return;
  }
  if (left > 0) v128.store32_lane(address, lanes, 0);
  if (left > 1) v128.store32_lane(address, lanes, 1, 4);
  if (left > 2) v128.store32_lane(address, lanes, 2, 8);
}

export function sumLanes(lanes: v128): f32 {
  const halves = f32x4.add(lanes, f32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return f32x4.extract_lane(halves, 0) + f32x4.extract_lane(halves, 1);
}

export function maxLanes(lanes: v128): f32 {
  const halves = f32x4.pmax(lanes, f32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return max(f32x4.extract_lane(halves, 0), f32x4.extract_lane(halves, 1));
}

/** e^x as 2^n × e^r with |r| ≤ ln(2) / 2, to about 2e-7. Gives 0 below −87.7 and infinity above 88.4. */
export function exp(x: v128): v128 {
  const clamped = f32x4.pmin(f32x4.pmax(x, f32x4.splat(-88)), f32x4.splat(89));
  // Adding 1.5 × 2^23 rounds to a whole number, and leaves n + 127 in the lowest bits.
  const rounder = f32x4.splat(12582912 + 127);
  const shifted = inline.always(multiplyAdd(clamped, f32x4.splat(Mathf.LOG2E), rounder));
  const n = f32x4.sub(shifted, rounder);
  // ln 2 in two parts, the first short enough for an exact product.
  let r = inline.always(multiplyAdd(n, f32x4.splat(-355.0 / 512), clamped));
  r = inline.always(multiplyAdd(n, f32x4.splat((355.0 / 512 - Math.LN2) as f32), r));
  let series = inline.always(multiplyAdd(r, f32x4.splat(1.0 / 720), f32x4.splat(1.0 / 120)));
  series = inline.always(multiplyAdd(series, r, f32x4.splat(1.0 / 24)));
  series = inline.always(multiplyAdd(series, r, f32x4.splat(1.0 / 6)));
  series = inline.always(multiplyAdd(series, r, f32x4.splat(0.5)));
  series = inline.always(multiplyAdd(series, r, f32x4.splat(1)));
  series = inline.always(multiplyAdd(series, r, f32x4.splat(1)));
  return f32x4.mul(series, i32x4.shl(shifted, 23));
}
