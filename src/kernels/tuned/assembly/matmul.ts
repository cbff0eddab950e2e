import { interleave, slotAt } from "./interleave";
// biome-ignore lint/style/useImportType: AssemblyScript has no type imports
import { BLOCK, Format, PANEL, Packed } from "./panels";
import { ownScratch } from "./scratch";
import { at, multiplyAdd, storeUpTo } from "./simd";
import { TILE_BYTES, tile, tileTokens, unitOf } from "./tile";

/** out = sums × factor × scales, or out += that, for the first `left` of four outputs. */
function deliver(out: usize, left: i32, sums: usize, factor: v128, scales: usize, add: bool): void {
  const scale = scales ? f32x4.mul(factor, v128.load(scales)) : factor;
  const before = add ? v128.load(out) : f32x4.splat(0);
  inline.always(storeUpTo(out, left, inline.always(multiplyAdd(v128.load(sums), scale, before))));
}

function multiplyAs<T>(
  out: usize,
  slots: usize,
  x: usize,
  count: i32,
  weight: Packed,
  first: i32,
  end: i32,
  sums: usize,
): void {
  const inputs = weight.inputs;
  const outputs = weight.outputs;
  const stride = (inputs as usize) * PANEL * sizeof<T>();
  // A block of weights comes from memory for the first tokens, and from the cache for the rest.
  for (let block = first; block < end; block += BLOCK) {
    for (let row = 0; row < count; row += tileTokens(count - row)) {
      const tokens = tileTokens(count - row);
      for (let output = block; output < min(block + BLOCK, end); output += BLOCK / tokens) {
        for (let input = 0; input < inputs; input += weight.span) {
          const panel = weight.panels + ((output * inputs + input * PANEL) as usize) * sizeof<T>();
          const values = at(x, row * inputs + input * tokens);
          tile<T>(tokens, sums, values, panel, stride, min(weight.span, inputs - input));

          const scales = weight.scales ? at(weight.scales, (input / weight.span) * outputs) : 0;
          for (let pair = 0; pair < 4; pair++) {
            const own = row + (pair & (tokens - 1));
            const column = output + (pair >> (tokens >> 1)) * PANEL;
            if (column >= end) break;
            const to = at(out, (slots ? slotAt(slots, own).token : own) * outputs + column);
            const factor = f32x4.splat(unitOf<T>() * (slots ? slotAt(slots, own).weight : 1));
            const scale = scales ? at(scales, column) : 0;
            const add = slots !== 0 || input > 0;
            const from = at(sums, pair * PANEL);
            inline.always(deliver(to, end - column, from, factor, scale, add));
            inline.always(deliver(to + 16, end - column - 4, from + 16, factor, scale ? scale + 16 : 0, add));
          }
        }
      }
    }
  }
}

/**
 * Columns `first` (a multiple of BLOCK) to `end` of out: [count, outputs], from interleaved x.
 * With slots, each row is instead added to its token's row of out, by its weight.
 */
export function multiply(
  out: usize,
  slots: usize,
  x: usize,
  count: i32,
  weight: Packed,
  first: i32,
  end: i32,
  sums: usize,
): void {
  if (weight.format === Format.Float32) multiplyAs<f32>(out, slots, x, count, weight, first, end, sums);
  else if (weight.format === Format.Bfloat16) multiplyAs<u16>(out, slots, x, count, weight, first, end, sums);
  else if (weight.format === Format.Int8) multiplyAs<i8>(out, slots, x, count, weight, first, end, sums);
  else multiplyAs<u8>(out, slots, x, count, weight, first, end, sums);
}

/** An item is one block of outputs for one batch of tokens. Scratch: a tile's sums, and a batch of x. */
export function matmul(
  first: i32,
  end: i32,
  out: usize,
  x: usize,
  weight: Packed,
  tokens: i32,
  batch: i32,
  scratch: usize,
  scratchBytes: i32,
): void {
  const sums = ownScratch(scratch, scratchBytes);
  const interleaved = sums + TILE_BYTES;
  const inputs = weight.inputs;
  const blocks = (weight.outputs + BLOCK - 1) / BLOCK;
  for (let index = first / blocks; index * blocks < end; index++) {
    const token = index * batch;
    const count = min(batch, tokens - token);
    const from = max(first - index * blocks, 0) * BLOCK;
    const to = min((end - index * blocks) * BLOCK, weight.outputs);
    interleave(interleaved, at(x, token * inputs), inputs, 0, count, 0, inputs);
    multiply(at(out, token * weight.outputs), 0, interleaved, count, weight, from, to, sums);
  }
}
