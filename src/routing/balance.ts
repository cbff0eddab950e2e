import { uniformAt } from "../kernels/random";
import type { RoutingTrace, TraceLayer } from "./trace";

const total = (loads: readonly number[]) => loads.reduce((sum, load) => sum + load, 0);

/** How many tokens chose each expert. */
export function expertLoads({ expertCount }: RoutingTrace, { experts }: TraceLayer): number[] {
  const loads = Array<number>(expertCount).fill(0);
  for (const expert of experts) loads[expert]++;
  return loads;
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

export interface Balance {
  readonly maxViolation: number;
  readonly entropy: number;
  readonly unused: number;
}

export function balanceOf(loads: readonly number[]): Balance {
  return {
    maxViolation: maxViolation(loads),
    entropy: loadEntropy(loads),
    unused: loads.filter((load) => load === 0).length,
  };
}

/** The mean balance of a router that picks at random. A short text looks uneven by chance alone. */
export function balanceByChance(tokens: number, experts: number, topK: number, trials = 16): Balance {
  const order = Array.from({ length: experts }, (_, expert) => expert);
  const results = Array.from({ length: trials }, (_, trial) => {
    const loads = Array<number>(experts).fill(0);
    for (let draw = 0; draw < tokens * topK; draw++) {
      // The first topK steps of a shuffle, so that a token never takes an expert twice.
      const rank = draw % topK;
      const other = rank + Math.floor(uniformAt(trial, draw) * (experts - rank));
      [order[rank], order[other]] = [order[other], order[rank]];
      loads[order[rank]]++;
    }
    return balanceOf(loads);
  });
  const mean = (key: keyof Balance) => total(results.map((result) => result[key])) / trials;
  return { maxViolation: mean("maxViolation"), entropy: mean("entropy"), unused: mean("unused") };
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
