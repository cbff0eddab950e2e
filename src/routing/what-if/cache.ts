import { expertLoads } from "../balance";
import { requireWhole, shareOf, total } from "../numbers";
import { atOnce, mapInSteps, type Steps } from "../steps";
import { NO_EXPERT, type RoutingTrace, type TraceLayer } from "../trace";

export type CachePolicy = "lru" | "lfu" | "optimal";

/** For each lookup, how much the policy then wants to keep its key. The least wanted is evicted. */
function worthOf(lookups: Int32Array, keys: number, policy: CachePolicy): Float64Array {
  const { length } = lookups;
  const worth = new Float64Array(length);
  const seen = new Float64Array(keys);
  if (policy === "optimal") {
    seen.fill(length);
    for (let at = length - 1; at >= 0; at--) {
      worth[at] = -seen[lookups[at]];
      seen[lookups[at]] = at;
    }
  } else {
    for (let at = 0; at < length; at++) worth[at] = policy === "lru" ? at : ++seen[lookups[at]] * length + at;
  }
  return worth;
}

/** The cache is a binary heap, with the least wanted key at its root. */
function countHits(lookups: Int32Array, keys: number, worth: Float64Array, size: number): number {
  const heap = new Int32Array(size);
  const worths = new Float64Array(size);
  const slotOf = new Int32Array(keys).fill(-1);
  let held = 0;
  let hits = 0;
  for (let at = 0; at < lookups.length; at++) {
    const key = lookups[at];
    const value = worth[at];
    let slot = slotOf[key];
    if (slot >= 0) hits++;
    else if (held < size) slot = held++;
    else {
      slotOf[heap[0]] = -1;
      slot = 0;
    }
    for (;;) {
      let next = (slot - 1) >> 1;
      if (slot === 0 || worths[next] <= value) {
        next = 2 * slot + 1;
        if (next + 1 < held && worths[next + 1] < worths[next]) next++;
        if (next >= held || worths[next] >= value) break;
      }
      heap[slot] = heap[next];
      worths[slot] = worths[next];
      slotOf[heap[slot]] = slot;
      slot = next;
    }
    heap[slot] = key;
    worths[slot] = value;
    slotOf[key] = slot;
  }
  return hits;
}

/** Hits of a cache of each size that starts empty. `lookups` are numbers below `keys`. */
export function cacheHits(
  lookups: Int32Array,
  keys: number,
  policy: CachePolicy,
  sizes: readonly number[],
): number[] {
  const worth = worthOf(lookups, keys, policy);
  return sizes.map((size) => countHits(lookups, keys, worth, Math.min(size, keys)));
}

export interface CacheOptions {
  /** In experts, over all the layers that share the cache. */
  readonly sizes?: readonly number[];
  /** Replay this many tokens from the first on. By default, as many as make 32,768 lookups a layer, or a million in all. */
  readonly tokens?: number;
}

/** Hit rates. A trace of totals has only `pinned`. */
export interface CachePoint extends Partial<Record<CachePolicy, number>> {
  readonly size: number;
  /** The most used experts, chosen in hindsight, loaded beforehand and never evicted. */
  readonly pinned: number;
}

export interface CacheCurve {
  readonly points: readonly CachePoint[];
  /** That were replayed. */
  readonly tokens: number;
  readonly lookups: number;
  /** The share of lookups that are an expert's first, and miss in any cache that starts empty. */
  readonly coldMisses: number;
}

/** The default sizes, as shares of the experts that could be cached. */
export const CACHE_SHARES = [1 / 16, 1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1];

/**
 * Hit rate against size, for one layer's own cache or for one that several layers share. Lookups go token by
 * token, layer by layer, best choice first, as in decoding.
 */
export function cacheHitRates(
  trace: RoutingTrace,
  layers: TraceLayer | readonly TraceLayer[],
  options?: CacheOptions,
): CacheCurve {
  return atOnce(cacheHitRatesInSteps(trace, layers, options));
}

export function* cacheHitRatesInSteps(
  trace: RoutingTrace,
  layers: TraceLayer | readonly TraceLayer[],
  options: CacheOptions = {},
): Steps<CacheCurve> {
  const sharing = [layers].flat();
  const { topK, expertCount, tokenCount } = trace;
  const keys = sharing.length * expertCount;
  const { sizes = [...new Set(CACHE_SHARES.map((share) => Math.ceil(share * keys)))] } = options;
  const enough = Math.ceil(Math.min(2 ** 15, 2 ** 20 / sharing.length) / Math.max(1, topK));
  for (const size of sizes) requireWhole(size, "A cache's size");
  requireWhole(options.tokens ?? 1, "The tokens to replay");
  const tokens = Math.min(tokenCount, options.tokens ?? enough);

  const all = new Int32Array(tokens * sharing.length * topK);
  const loads =
    tokenCount > 0
      ? new Float64Array(keys)
      : Float64Array.from(sharing.flatMap((layer) => expertLoads(trace, layer)));
  let count = 0;
  for (let token = 0; token < tokens; token++) {
    for (let index = 0; index < sharing.length; index++) {
      const { experts } = sharing[index];
      for (let at = token * topK; at < (token + 1) * topK && experts[at] !== NO_EXPERT; at++) {
        all[count] = index * expertCount + experts[at];
        loads[all[count++]]++;
      }
    }
  }
  const lookups = total(loads);
  const busiest = loads.toSorted().reverse();
  const replayed = all.subarray(0, count);
  const rates: Partial<Record<CachePolicy, number[]>> = {};
  for (const policy of tokenCount > 0 ? (["lru", "lfu", "optimal"] as const) : []) {
    const worth = worthOf(replayed, keys, policy);
    rates[policy] = yield* mapInSteps(sizes, (size) =>
      shareOf(countHits(replayed, keys, worth, Math.min(size, keys)), lookups),
    );
  }
  return {
    points: sizes.map((size, at) => ({
      size,
      lru: rates.lru?.[at],
      lfu: rates.lfu?.[at],
      optimal: rates.optimal?.[at],
      pinned: shareOf(total(busiest.subarray(0, size)), lookups),
    })),
    tokens,
    lookups,
    coldMisses: shareOf(loads.filter((load) => load > 0).length, lookups),
  };
}
