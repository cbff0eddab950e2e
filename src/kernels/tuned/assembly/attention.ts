// Flash attention on the matmul's tile. Eight queries lie side by side as one panel, so each lane
// keeps a running maximum and sum of its own, and the softmax never adds across lanes.

import { exp } from "./exp";
import { transposeFour } from "./interleave";
import { PANEL } from "./panels";
import { ownScratch } from "./scratch";
import { at, multiplyAdd } from "./simd";
import { tile } from "./tile";

/** Queries that share one pass over the keys, and keys in a block. attention.ts sizes the scratch by them. */
const QUERIES = 64;
const KEYS = 64;

/** One panel's running softmax: 8 lanes of each. The queries and the totals, both [headDim, 8], follow it. */
const POSITIONS = 0;
const MAXIMA = 32;
const SUMS = 64;
const SHRINKS = 96;
const RUNNING_BYTES = 128;

/** Copies a block of keys as [KEYS / 4, headDim, 4] and of values as [headDim / 4, KEYS, 4]. */
function copyBlock(
  toKeys: usize,
  toValues: usize,
  keys: usize,
  values: usize,
  count: i32,
  cols: i32,
  headDim: i32,
): void {
  for (let key = 0; key < count; key += 4) {
    const b = at(keys, min(key + 1, count - 1) * cols);
    const c = at(keys, min(key + 2, count - 1) * cols);
    const d = at(keys, min(key + 3, count - 1) * cols);
    transposeFour(at(toKeys, key * headDim), 4, at(keys, key * cols), b, c, d, headDim);
  }
  for (let key = 0; key < count; key++) {
    for (let i = 0; i < headDim; i += 4) {
      v128.store(at(toValues, i * KEYS + 4 * key), v128.load(at(values, key * cols + i)));
    }
  }
}

/** For four lanes: turns scores [count, 8] into terms, and moves the running maximum and sum on. */
function absorb(running: usize, scores: usize, firstKey: i32, count: i32, window: i32): void {
  const before = v128.load(running, MAXIMA);
  const one = i32x4.splat(1);
  const reach = i32x4.splat(window);
  const unseen = f32x4.splat(-Infinity);
  let largest = before;
  let distance = i32x4.sub(v128.load(running, POSITIONS), i32x4.splat(firstKey));
  for (let key = 0; key < count; key++) {
    // Unsigned, a key in the future is further away than any window.
    const score = v128.bitselect(v128.load(at(scores, key * PANEL)), unseen, i32x4.lt_u(distance, reach));
    v128.store(at(scores, key * PANEL), score);
    largest = f32x4.pmax(largest, score);
    distance = i32x4.sub(distance, one);
  }

  const shrink = inline.always(exp(f32x4.sub(before, largest)));
  let sum = f32x4.mul(v128.load(running, SUMS), shrink);
  for (let key = 0; key < count; key++) {
    const term = inline.always(exp(f32x4.sub(v128.load(at(scores, key * PANEL)), largest)));
    v128.store(at(scores, key * PANEL), term);
    sum = f32x4.add(sum, term);
  }
  v128.store(running, largest, MAXIMA);
  v128.store(running, sum, SUMS);
  v128.store(running, shrink, SHRINKS);
}

/** totals = totals × shrink + added, all [headDim, 8]. */
function rescaleAndAdd(totals: usize, added: usize, running: usize, headDim: i32): void {
  const low = v128.load(running, SHRINKS);
  const high = v128.load(running, SHRINKS + 16);
  for (let i = 0; i < headDim; i++) {
    const total = at(totals, i * PANEL);
    const more = at(added, i * PANEL);
    v128.store(total, inline.always(multiplyAdd(v128.load(total), low, v128.load(more))));
    v128.store(total, inline.always(multiplyAdd(v128.load(total, 16), high, v128.load(more, 16))), 16);
  }
}

/**
 * An item is QUERIES queries of one KV head, counted token by token through the heads that share it.
 * Scratch: a block of keys, of values and of scores, one panel's new totals, and each panel's state.
 */
export function attention(
  first: i32,
  end: i32,
  out: usize,
  q: usize,
  keys: usize,
  values: usize,
  tokens: i32,
  firstPosition: i32,
  window: i32,
  kvHeads: i32,
  group: i32,
  headDim: i32,
  scratch: usize,
  scratchBytes: i32,
): void {
  const padded = (headDim + 3) & ~3;
  const blockKeys = ownScratch(scratch, scratchBytes);
  const blockValues = at(blockKeys, KEYS * padded);
  const scores = at(blockValues, KEYS * padded);
  const added = at(scores, KEYS * PANEL);
  const states = at(added, padded * PANEL);
  const panelBytes = 4 * PANEL * padded;
  const stateBytes = RUNNING_BYTES + 2 * panelBytes;
  const kvCols = kvHeads * headDim;
  const scale: f32 = 1 / sqrt<f32>(headDim as f32);

  for (let item = first; item < end; item++) {
    const kvHead = item % kvHeads;
    const firstQuery = (item / kvHeads) * QUERIES;
    const count = min(QUERIES, tokens * group - firstQuery);
    const panels = (count + PANEL - 1) / PANEL;

    // Spare lanes repeat the last query.
    for (let index = 0; index < panels * PANEL; index++) {
      const query = firstQuery + min(index, count - 1);
      const from = at(q, (((query / group) * kvHeads + kvHead) * group + (query % group)) * headDim);
      const lane = at(states + (index / PANEL) * stateBytes, index % PANEL);
      store<i32>(lane, firstPosition + query / group, POSITIONS);
      // Not −∞, which would give ∞ − ∞ for a lane that sees none of the first block.
      store<f32>(lane, -f32.MAX_VALUE, MAXIMA);
      store<f32>(lane, 0, SUMS);
      for (let i = 0; i < headDim; i++) {
        store<f32>(at(lane, i * PANEL), load<f32>(at(from, i)) * scale, RUNNING_BYTES);
        store<f32>(at(lane + panelBytes, i * PANEL), 0, RUNNING_BYTES);
      }
    }

    // Blocks start at multiples of KEYS, so a token's result does not depend on its batch.
    const earliest = max(0, firstPosition + firstQuery / group + 1 - window);
    const seen = firstPosition + (firstQuery + count - 1) / group + 1;
    for (let firstKey = earliest - (earliest % KEYS); firstKey < seen; firstKey += KEYS) {
      const start = firstKey * kvCols + kvHead * headDim;
      const held = min(KEYS, seen - firstKey);
      copyBlock(blockKeys, blockValues, at(keys, start), at(values, start), held, kvCols, headDim);

      for (let panel = 0; panel < panels; panel++) {
        const running = states + panel * stateBytes;
        const queries = running + RUNNING_BYTES;
        const visible = min(held, load<i32>(at(running, PANEL - 1), POSITIONS) + 1 - firstKey);
        if (visible <= 0) continue;
        for (let key = 0; key < visible; key += 4) {
          tile<f32>(4, at(scores, key * PANEL), at(blockKeys, key * headDim), queries, headDim);
        }
        absorb(running, scores, firstKey, visible, window);
        absorb(running + 16, scores + 16, firstKey, visible, window);
        for (let i = 0; i < headDim; i += 4) {
          tile<f32>(4, at(added, i * PANEL), at(blockValues, i * KEYS), scores, visible);
        }
        rescaleAndAdd(queries + panelBytes, added, running, headDim);
      }
    }

    for (let index = 0; index < count; index++) {
      const query = firstQuery + index;
      const to = at(out, (((query / group) * kvHeads + kvHead) * group + (query % group)) * headDim);
      const lane = at(states + (index / PANEL) * stateBytes, index % PANEL);
      const share: f32 = 1 / load<f32>(lane, SUMS);
      for (let i = 0; i < headDim; i++) {
        store<f32>(at(to, i), load<f32>(at(lane + panelBytes, i * PANEL), RUNNING_BYTES) * share);
      }
    }
  }
}
