// A tile reads its tokens as [inputs, tokens], through one pointer. These copy rows into that order,
// and pad them with zeros as the weights are.

// biome-ignore lint/style/useImportType: AssemblyScript has no type imports
import { Packed, padded } from "./panels";
import { at, copyValues } from "./simd";
import { tileTokens } from "./tile";

/** One of a token's choices: the router's output, sorted by expert. */
@unmanaged
export class Slot {
  token: i32;
  weight: f32;
}

export function slotAt(slots: usize, index: i32): Slot {
  return changetype<Slot>(slots + (index as usize) * offsetof<Slot>());
}

/** Four rows of `count` values become `count` rows of four, each `step` values after the last. */
export function transposeFour(
  to: usize,
  step: i32,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  count: i32,
): void {
  let i = 0;
  for (; i + 4 <= count; i += 4) {
    const fromA = v128.load(at(a, i));
    const fromB = v128.load(at(b, i));
    const fromC = v128.load(at(c, i));
    const fromD = v128.load(at(d, i));
    const earlyAb = f32x4.shuffle(fromA, fromB, 0, 4, 1, 5);
    const earlyCd = f32x4.shuffle(fromC, fromD, 0, 4, 1, 5);
    const lateAb = f32x4.shuffle(fromA, fromB, 2, 6, 3, 7);
    const lateCd = f32x4.shuffle(fromC, fromD, 2, 6, 3, 7);
    v128.store(at(to, i * step), f64x2.shuffle(earlyAb, earlyCd, 0, 2));
    v128.store(at(to, (i + 1) * step), f64x2.shuffle(earlyAb, earlyCd, 1, 3));
    v128.store(at(to, (i + 2) * step), f64x2.shuffle(lateAb, lateCd, 0, 2));
    v128.store(at(to, (i + 3) * step), f64x2.shuffle(lateAb, lateCd, 1, 3));
  }
  for (; i < count; i++) {
    const column = f32x4(load<f32>(at(a, i)), load<f32>(at(b, i)), load<f32>(at(c, i)), load<f32>(at(d, i)));
    v128.store(at(to, i * step), column);
  }
}

function rowOf(x: usize, cols: i32, slots: usize, index: i32): usize {
  return at(x, (slots ? slotAt(slots, index).token : index) * cols);
}

/** For the tiles of `weight`: columns `first` to `end` of the slots' rows of x, or with no slots of its first `count`. */
export function interleave(
  to: usize,
  x: usize,
  weight: Packed,
  slots: usize,
  count: i32,
  first: i32,
  end: i32,
): void {
  const cols = weight.inputs;
  const from = at(x, first);
  for (let row = 0; row < count; row += tileTokens(count - row, weight.format)) {
    const tokens = tileTokens(count - row, weight.format);
    const tile = at(to, row * padded(cols) + first * tokens);
    const a = rowOf(from, cols, slots, row);
    let copied = 0;
    if (tokens >= 4) {
      const b = rowOf(from, cols, slots, row + 1);
      const c = rowOf(from, cols, slots, row + 2);
      transposeFour(tile, tokens, a, b, c, rowOf(from, cols, slots, row + 3), end - first);
      copied = 4;
    } else if (tokens === 1) {
      inline.always(copyValues(tile, a, end - first));
      copied = 1;
    }
    for (let token = copied; token < tokens; token++) {
      const values = rowOf(from, cols, slots, row + token);
      for (let i = 0; i < end - first; i++)
        store<f32>(at(tile, i * tokens + token), load<f32>(at(values, i)));
    }
    if (end < cols) continue;
    for (let i = (cols - first) * tokens; i < (padded(cols) - first) * tokens; i++)
      store<f32>(at(tile, i), 0);
  }
}
