import { normalValues, uniformAt } from "../kernels/random";
import { requireWhole, total } from "./numbers";
import { runsOf, type TokenFilter } from "./select";
import { NO_EXPERT, type RoutingTrace, routedTokens, type TraceLayer } from "./trace";

function countChoices(experts: Uint16Array, from: number, to: number, loads: Int32Array): void {
  for (let at = from; at < to; at++) {
    const expert = experts[at];
    if (expert !== NO_EXPERT) loads[expert]++;
  }
}

/** How many tokens chose each expert. */
export function expertLoads({ expertCount }: RoutingTrace, { experts, loads: totals }: TraceLayer): number[] {
  if (totals) return Array.from(totals);
  const loads = new Int32Array(expertCount);
  countChoices(experts, 0, experts.length, loads);
  return Array.from(loads);
}

/** [layers][experts]: the loads of all tokens, or of those that pass a filter. */
export function loadMap(trace: RoutingTrace, filter?: TokenFilter): number[][] {
  if (!filter) return trace.layers.map((layer) => expertLoads(trace, layer));
  const runs = runsOf(trace, filter);
  return trace.layers.map(({ experts }) => {
    const loads = new Int32Array(trace.expertCount);
    for (const { start, end } of runs) countChoices(experts, start * trace.topK, end * trace.topK, loads);
    return Array.from(loads);
  });
}

/** Calls `take` with the loads of each batch in turn. A trace of totals is one batch. */
export function forEachBatch(
  trace: RoutingTrace,
  layer: TraceLayer,
  batchTokens: number,
  take: (loads: ArrayLike<number>) => void,
): void {
  requireWhole(batchTokens, "The tokens in a batch");
  if (layer.loads) take(layer.loads);
  const loads = new Int32Array(trace.expertCount);
  for (let start = 0; start < trace.tokenCount; start += batchTokens) {
    const end = Math.min(trace.tokenCount, start + batchTokens);
    countChoices(layer.experts, start * trace.topK, end * trace.topK, loads.fill(0));
    if (loads.some((load) => load > 0)) take(loads);
  }
}

export function evenLoad(loads: readonly number[]): number {
  return total(loads) / loads.length;
}

/** (largest load − mean) / mean: how much longer the busiest expert works than it need. 0 with no tokens. */
export function maxViolation(loads: readonly number[]): number {
  const mean = evenLoad(loads);
  return mean === 0 ? 0 : (loads.reduce((most, load) => Math.max(most, load), 0) - mean) / mean;
}

/** Entropy of the loads over ln(experts): 1 when even, 0 when one expert has everything. */
export function loadEntropy(loads: readonly number[]): number {
  const all = total(loads);
  const entropy = total(loads.map((load) => (load > 0 ? (load / all) * Math.log(all / load) : 0)));
  return loads.length > 1 ? entropy / Math.log(loads.length) : 1;
}

/** MaxVio of each batch, averaged: what a training step or a forward pass feels. */
export function batchMaxViolation(trace: RoutingTrace, layer: TraceLayer, batchTokens: number): number {
  const violations: number[] = [];
  forEachBatch(trace, layer, batchTokens, (loads) => violations.push(maxViolation(Array.from(loads))));
  return total(violations) / Math.max(1, violations.length);
}

/** 0 when even, and 1 − 1/experts when one expert has everything. */
export function gini(loads: readonly number[]): number {
  const all = total(loads);
  const ascending = loads.toSorted((a, b) => a - b);
  return all === 0
    ? 0
    : total(ascending.map((load, rank) => (2 * rank + 1 - loads.length) * load)) / (loads.length * all);
}

export interface Balance {
  readonly maxViolation: number;
  readonly entropy: number;
  readonly gini: number;
  /** Not chosen in this sample, which does not make them dead. */
  readonly unused: number;
}

export function balanceOf(loads: readonly number[]): Balance {
  return {
    maxViolation: maxViolation(loads),
    entropy: loadEntropy(loads),
    gini: gini(loads),
    unused: loads.filter((load) => load === 0).length,
  };
}

function drawnLoads(tokens: number, experts: number, topK: number, seed: number): number[] {
  const order = Array.from({ length: experts }, (_, expert) => expert);
  const loads = Array<number>(experts).fill(0);
  for (let draw = 0; draw < tokens * topK; draw++) {
    // The first topK steps of a shuffle, so that a token never takes an expert twice.
    const rank = draw % topK;
    const other = rank + Math.floor(uniformAt(seed, draw) * (experts - rank));
    [order[rank], order[other]] = [order[other], order[rank]];
    loads[order[rank]]++;
  }
  return loads;
}

/** Binomial loads with a fixed sum, from the normal approximation and its first correction for skew. */
function approximateLoads(tokens: number, experts: number, topK: number, seed: number): number[] {
  const share = topK / experts;
  const mean = tokens * share;
  if (share === 1) return Array<number>(experts).fill(mean);
  const spread = Math.sqrt((mean * (1 - share) * experts) / (experts - 1));
  const offsets = Array.from(
    normalValues(seed, 0, experts),
    (z) => spread * z + ((1 - 2 * share) * (z * z - 1)) / 6,
  );
  const drift = evenLoad(offsets);
  return offsets.map((offset) => mean + offset - drift);
}

/** From this mean load on, drawing every choice would take time and add no accuracy. */
const LARGE_LOAD = 50;

/** The mean balance of a router that picks at random. A short text looks uneven by chance alone. */
export function balanceByChance(tokens: number, experts: number, topK: number, trials = 16): Balance {
  const loadsOf = (tokens * topK) / experts < LARGE_LOAD ? drawnLoads : approximateLoads;
  const results = Array.from({ length: trials }, (_, trial) =>
    balanceOf(loadsOf(tokens, experts, topK, trial)),
  );
  const mean = (key: keyof Balance) => total(results.map((result) => result[key])) / trials;
  return {
    maxViolation: mean("maxViolation"),
    entropy: mean("entropy"),
    gini: mean("gini"),
    unused: mean("unused"),
  };
}

export interface LayerBalance extends Balance {
  readonly layer: number;
  readonly loads: readonly number[];
  /** Undefined, like `chance`, for totals that are shares or that have no top-k. */
  readonly tokens?: number;
  readonly chance?: Balance;
}

/** Every layer's balance, beside what chance would give for as many tokens. */
export function balanceByLayer(trace: RoutingTrace): LayerBalance[] {
  const { expertCount, topK } = trace;
  const chances = new Map<number, Balance>();
  return trace.layers.map((layer) => {
    const loads = expertLoads(trace, layer);
    const routed = loads.every(Number.isInteger) ? routedTokens(trace, layer) : undefined;
    const tokens = routed && Math.round(routed);
    if (tokens && !chances.has(tokens)) {
      // Few experts make each trial noisy, and cheap.
      chances.set(
        tokens,
        balanceByChance(tokens, expertCount, topK, Math.min(256, Math.ceil(2 ** 13 / expertCount))),
      );
    }
    return { layer: layer.layer, loads, tokens, ...balanceOf(loads), chance: chances.get(tokens ?? 0) };
  });
}

/** Jensen-Shannon divergence of two sets of loads, in bits: 0 for equal shares, 1 for no expert in common. */
export function loadDivergence(a: readonly number[], b: readonly number[]): number {
  const [totalA, totalB] = [total(a), total(b)];
  const term = (share: number, other: number) =>
    share > 0 ? share * Math.log2((2 * share) / (share + other)) : 0;
  return (
    total(
      a.map(
        (load, expert) => term(load / totalA, b[expert] / totalB) + term(b[expert] / totalB, load / totalA),
      ),
    ) / 2
  );
}
