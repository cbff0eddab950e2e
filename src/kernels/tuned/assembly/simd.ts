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

/** memory.copy would call out to the runtime, which copies shared memory slowly. */
export function copyValues(to: usize, from: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) inline.always(storeUpTo(at(to, i), count - i, v128.load(at(from, i))));
}
