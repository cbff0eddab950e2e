import { exp } from "./exp";
import { at, storeUpTo } from "./simd";

const ONE = memory.data<f32>([1]);

function siluLanes(x: v128): v128 {
  return f32x4.div(x, f32x4.add(v128.load32_splat(ONE), inline.always(exp(f32x4.neg(x)))));
}

export function silu(first: i32, end: i32, out: usize, x: usize): void {
  let i = first;
  // Two vectors a round share the loads of exp's constants.
  for (; i + 8 <= end; i += 8) {
    const early = inline.always(siluLanes(v128.load(at(x, i))));
    const late = inline.always(siluLanes(v128.load(at(x, i), 16)));
    v128.store(at(out, i), early);
    v128.store(at(out, i), late, 16);
  }
  for (; i < end; i += 4) {
    inline.always(storeUpTo(at(out, i), end - i, inline.always(siluLanes(v128.load(at(x, i))))));
  }
}

/** gate ← silu(gate) × up. */
export function swiglu(gate: usize, up: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) {
    const opened = inline.always(siluLanes(v128.load(at(gate, i))));
    inline.always(storeUpTo(at(gate, i), count - i, f32x4.mul(opened, v128.load(at(up, i)))));
  }
}

export function roundToBfloat16(first: i32, end: i32, x: usize): void {
  for (let i = first; i < end; i += 4) {
    const bits = v128.load(at(x, i));
    const keptIsOdd = v128.and(i32x4.shr_u(bits, 16), i32x4.splat(1));
    const rounded = v128.and(
      i32x4.add(i32x4.add(bits, i32x4.splat(0x7fff)), keptIsOdd),
      i32x4.splat(0xffff0000),
    );
    const isNumber = f32x4.eq(bits, bits);
    inline.always(storeUpTo(at(x, i), end - i, v128.bitselect(rounded, bits, isNumber)));
  }
}
