// Weights are packed in panels of 8 outputs: for each input, those outputs' 8 weights side by side.
// A tile keeps 8 sums in registers, reads its panels front to back, and never adds across lanes.
// Every sum runs over the inputs in order, so a token's result does not depend on its batch.
// T is the stored type: u16 for BF16, or f32.

import { at, multiplyAdd, storeUpTo } from "./simd";

const PANEL = 8;
/** Outputs are padded with zeros to whole blocks of four panels. */
const BLOCK = 4 * PANEL;

function packAs<T>(packed: usize, source: usize, firstRow: i32, rows: i32, inputs: i32): void {
  for (let row = 0; row < rows; row++) {
    const output = firstRow + row;
    const lane = output % PANEL;
    // BF16 outputs 0-3 take the low halves of the four lanes and 4-7 the high: a shift and a mask widen them.
    const slot = sizeof<T>() === 2 ? (lane % 4) * 2 + lane / 4 : lane;
    let to = packed + (((output - lane) * inputs + slot) as usize) * sizeof<T>();
    let from = source + ((row * inputs) as usize) * sizeof<T>();
    for (let input = 0; input < inputs; input++) {
      store<T>(to, load<T>(from));
      to += PANEL * sizeof<T>();
      from += sizeof<T>();
    }
  }
}

/** Copies `rows` row-major rows into their panels. */
export function pack(
  packed: usize,
  source: usize,
  valueBytes: i32,
  firstRow: i32,
  rows: i32,
  inputs: i32,
): void {
  if (valueBytes === 2) packAs<u16>(packed, source, firstRow, rows, inputs);
  else packAs<f32>(packed, source, firstRow, rows, inputs);
}

function lowWeights<T>(panel: usize): v128 {
  if (sizeof<T>() === 2) return i32x4.shl(v128.load(panel), 16);
  return v128.load(panel);
}

function highWeights<T>(panel: usize, highHalves: v128): v128 {
  if (sizeof<T>() === 2) return v128.and(v128.load(panel), highHalves);
  return v128.load(panel, 16);
}

function storePanel(out: usize, left: i32, low: v128, high: v128): void {
  inline.always(storeUpTo(out, left, low));
  inline.always(storeUpTo(out + 16, left - 4, high));
}

/** 4 tokens × 1 panel: each weight is widened once and used four times. */
function fourTokenTile<T>(
  out: usize,
  outputs: i32,
  left: i32,
  x: usize,
  inputs: i32,
  panel: usize,
  mask: v128,
): void {
  const zero = f32x4.splat(0);
  let low0 = zero;
  let high0 = zero;
  let low1 = zero;
  let high1 = zero;
  let low2 = zero;
  let high2 = zero;
  let low3 = zero;
  let high3 = zero;
  const stride = (inputs as usize) << 2;
  let weights = panel;
  for (let input = x; input < x + stride; input += 4) {
    const low = inline.always(lowWeights<T>(weights));
    const high = inline.always(highWeights<T>(weights, mask));
    const x0 = v128.load32_splat(input);
    low0 = inline.always(multiplyAdd(x0, low, low0));
    high0 = inline.always(multiplyAdd(x0, high, high0));
    const x1 = v128.load32_splat(input + stride);
    low1 = inline.always(multiplyAdd(x1, low, low1));
    high1 = inline.always(multiplyAdd(x1, high, high1));
    const x2 = v128.load32_splat(input + 2 * stride);
    low2 = inline.always(multiplyAdd(x2, low, low2));
    high2 = inline.always(multiplyAdd(x2, high, high2));
    const x3 = v128.load32_splat(input + 3 * stride);
    low3 = inline.always(multiplyAdd(x3, low, low3));
    high3 = inline.always(multiplyAdd(x3, high, high3));
    weights += PANEL * sizeof<T>();
  }
  inline.always(storePanel(out, left, low0, high0));
  inline.always(storePanel(at(out, outputs), left, low1, high1));
  inline.always(storePanel(at(out, 2 * outputs), left, low2, high2));
  inline.always(storePanel(at(out, 3 * outputs), left, low3, high3));
}

/** 1 token × 4 panels: enough independent sums to keep up with memory. */
function oneTokenTile<T>(out: usize, left: i32, x: usize, inputs: i32, block: usize, mask: v128): void {
  const zero = f32x4.splat(0);
  let low0 = zero;
  let high0 = zero;
  let low1 = zero;
  let high1 = zero;
  let low2 = zero;
  let high2 = zero;
  let low3 = zero;
  let high3 = zero;
  const stride = (inputs as usize) * PANEL * sizeof<T>();
  let input = x;
  for (let weights = block; weights < block + stride; weights += PANEL * sizeof<T>()) {
    const value = v128.load32_splat(input);
    low0 = inline.always(multiplyAdd(value, lowWeights<T>(weights), low0));
    high0 = inline.always(multiplyAdd(value, highWeights<T>(weights, mask), high0));
    low1 = inline.always(multiplyAdd(value, lowWeights<T>(weights + stride), low1));
    high1 = inline.always(multiplyAdd(value, highWeights<T>(weights + stride, mask), high1));
    low2 = inline.always(multiplyAdd(value, lowWeights<T>(weights + 2 * stride), low2));
    high2 = inline.always(multiplyAdd(value, highWeights<T>(weights + 2 * stride, mask), high2));
    low3 = inline.always(multiplyAdd(value, lowWeights<T>(weights + 3 * stride), low3));
    high3 = inline.always(multiplyAdd(value, highWeights<T>(weights + 3 * stride, mask), high3));
    input += 4;
  }
  inline.always(storePanel(out, left, low0, high0));
  inline.always(storePanel(at(out, PANEL), left - PANEL, low1, high1));
  inline.always(storePanel(at(out, 2 * PANEL), left - 2 * PANEL, low2, high2));
  inline.always(storePanel(at(out, 3 * PANEL), left - 3 * PANEL, low3, high3));
}

function matmulAs<T>(
  out: usize,
  x: usize,
  packed: usize,
  tokens: i32,
  inputs: i32,
  outputs: i32,
  first: i32,
  end: i32,
): void {
  const mask = i32x4.splat(0xffff0000);
  const outputBytes = (inputs as usize) * sizeof<T>();
  const tiledTokens = tokens - (tokens % 4);
  for (let block = first; block < end; block += BLOCK) {
    for (let token = 0; token < tiledTokens; token += 4) {
      for (let output = block; output < min(block + BLOCK, end); output += PANEL) {
        const panel = packed + (output as usize) * outputBytes;
        fourTokenTile<T>(
          at(out, token * outputs + output),
          outputs,
          end - output,
          at(x, token * inputs),
          inputs,
          panel,
          mask,
        );
      }
    }
    for (let token = tiledTokens; token < tokens; token++) {
      const panels = packed + (block as usize) * outputBytes;
      oneTokenTile<T>(
        at(out, token * outputs + block),
        end - block,
        at(x, token * inputs),
        inputs,
        panels,
        mask,
      );
    }
  }
}

/** Columns `first` (a multiple of BLOCK) to `end` of out: [tokens, outputs], from x: [tokens, inputs]. */
export function matmul(
  out: usize,
  x: usize,
  packed: usize,
  valueBytes: i32,
  tokens: i32,
  inputs: i32,
  outputs: i32,
  first: i32,
  end: i32,
): void {
  if (valueBytes === 2) matmulAs<u16>(out, x, packed, tokens, inputs, outputs, first, end);
  else matmulAs<f32>(out, x, packed, tokens, inputs, outputs, first, end);
}
