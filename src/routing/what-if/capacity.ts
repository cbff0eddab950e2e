import { requireWhole, shareOf, total } from "../numbers";
import { NO_EXPERT, type RoutingTrace, type TraceLayer } from "../trace";

export const CAPACITY_FACTORS = [0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 6, 8];

export interface CapacityOptions {
  readonly factors?: readonly number[];
  /** Tokens that share the experts' buffers. All of the trace by default. */
  readonly batchTokens?: number;
}

/** All are shares. A trace of totals has only the first two. */
export interface Dropped {
  readonly factor: number;
  readonly choices: number;
  /** Of the buffers' slots. */
  readonly emptySlots: number;
  /** Tokens that lose at least one expert, and tokens that lose all. */
  readonly tokensAffected?: number;
  readonly tokensDropped?: number;
  /** Of the routing weight, when the trace has it. */
  readonly weight?: number;
}

/** The slack keeps 1.1 × 10, which is 11.000000000000002, from being rounded up to 12. */
const capacityFor = (factor: number, choices: number, experts: number) =>
  Math.ceil((factor * choices) / experts - 1e-9);

function fromTotals(loads: Float64Array, factor: number): Dropped {
  const all = total(loads);
  const capacity = loads.every(Number.isInteger)
    ? capacityFor(factor, all, loads.length)
    : (factor * all) / loads.length;
  const dropped = total(loads.map((load) => Math.max(0, load - capacity)));
  return {
    factor,
    choices: shareOf(dropped, all),
    emptySlots: 1 - shareOf(all - dropped, capacity * loads.length),
  };
}

/**
 * What is dropped when an expert takes at most ⌈factor × its even share⌉ of a batch's choices. As in GShard,
 * all first choices queue before any second, and earlier tokens before later. Smallest factor first.
 */
export function droppedByCapacity(
  trace: RoutingTrace,
  layer: TraceLayer,
  options: CapacityOptions = {},
): Dropped[] {
  const { tokenCount, topK, expertCount } = trace;
  const { batchTokens = Infinity } = options;
  const factors = (options.factors ?? CAPACITY_FACTORS).toSorted((a, b) => a - b);
  requireWhole(batchTokens, "The tokens in a batch");
  if (!factors.every((factor) => factor > 0 && factor < Infinity))
    throw new RangeError("A capacity factor must be above 0");
  const { experts, weights, loads } = layer;
  if (loads) return factors.map((factor) => fromTotals(loads, factor));

  // Everything is counted once, under the number of factors that are too small for it.
  const [choices, weight, affected, dropped, slots] = [0, 1, 2, 3, 4].map(
    () => new Float64Array(factors.length + 1),
  );
  const queued = new Int32Array(expertCount);
  const levels = new Int32Array(expertCount);
  const worst = new Int32Array(tokenCount).fill(-1);
  const best = new Int32Array(tokenCount).fill(factors.length);
  for (let start = 0; start < tokenCount; start += batchTokens) {
    const end = Math.min(tokenCount, start + batchTokens);
    let count = 0;
    for (let at = start * topK; at < end * topK; at++) if (experts[at] !== NO_EXPERT) count++;
    const capacities = factors.map((factor) => capacityFor(factor, count, expertCount));
    for (const [index, capacity] of capacities.entries()) slots[index] += capacity * expertCount;
    queued.fill(0);
    levels.fill(0);
    for (let rank = 0; rank < topK; rank++) {
      for (let token = start; token < end; token++) {
        const expert = experts[token * topK + rank];
        if (expert === NO_EXPERT) continue;
        while (levels[expert] < factors.length && queued[expert] >= capacities[levels[expert]])
          levels[expert]++;
        queued[expert]++;
        const level = levels[expert];
        choices[level]++;
        if (weights) weight[level] += weights[token * topK + rank] || 0;
        if (level > worst[token]) worst[token] = level;
        if (level < best[token]) best[token] = level;
      }
    }
  }
  for (let token = 0; token < tokenCount; token++) {
    if (worst[token] < 0) continue;
    affected[worst[token]]++;
    dropped[best[token]]++;
  }
  return factors.map((factor, index) => {
    const lost = (counts: Float64Array) => shareOf(total(counts.subarray(index + 1)), total(counts));
    return {
      factor,
      choices: lost(choices),
      emptySlots: 1 - shareOf(total(choices.subarray(0, index + 1)), slots[index]),
      tokensAffected: lost(affected),
      tokensDropped: lost(dropped),
      weight: weights && lost(weight),
    };
  });
}
