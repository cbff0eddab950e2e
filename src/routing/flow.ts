import { uniformAt } from "../kernels/random";
import { requireOf } from "./needs";
import { expertTable, mutualInformation, requireWhole, shareOf, total } from "./numbers";
import { NO_EXPERT, type RoutingTrace, type TraceLayer } from "./trace";

/** Tokens whose first choice was `from` in the trace's layer number `step`, and `to` in the next. */
export interface Link {
  readonly step: number;
  readonly from: number;
  readonly to: number;
  readonly tokens: number;
}

/** Busiest first. For a long trace, pass only the layers that are drawn. */
export function firstChoiceFlow({ layers, tokenCount, topK, expertCount }: RoutingTrace): Link[] {
  return layers
    .slice(1)
    .flatMap((next, step) => {
      const counts = new Map<number, number>();
      for (let token = 0; token < tokenCount; token++) {
        const from = layers[step].experts[token * topK];
        const to = next.experts[token * topK];
        if (from === NO_EXPERT || to === NO_EXPERT) continue;
        const pair = from * expertCount + to;
        counts.set(pair, (counts.get(pair) ?? 0) + 1);
      }
      return Array.from(counts, ([pair, tokens]) => ({
        step,
        from: Math.floor(pair / expertCount),
        to: pair % expertCount,
        tokens,
      }));
    })
    .sort((a, b) => b.tokens - a.tokens);
}

export interface Transitions {
  /** [experts, experts]: tokens by their first choice in the one layer (row) and in the other (column). */
  readonly counts: Float64Array;
  readonly tokens: number;
  /** Bits that the one choice tells about the other. */
  readonly information: number;
  /** The same with the tokens shuffled. A small sample shows information where there is none. */
  readonly informationByChance: number;
}

export function transitions(trace: RoutingTrace, from: TraceLayer, to: TraceLayer): Transitions {
  requireOf(trace, "choices");
  const { tokenCount, topK, expertCount } = trace;
  const [rows, columns]: number[][] = [[], []];
  for (let first = 0; first < tokenCount * topK; first += topK) {
    if (from.experts[first] === NO_EXPERT || to.experts[first] === NO_EXPERT) continue;
    rows.push(from.experts[first]);
    columns.push(to.experts[first]);
  }
  const [counts, shuffled] = [expertTable(expertCount), expertTable(expertCount)];
  for (let token = 0; token < rows.length; token++) counts[rows[token] * expertCount + columns[token]]++;
  for (let token = rows.length - 1; token >= 0; token--) {
    const other = Math.floor(uniformAt(1, token) * (token + 1));
    shuffled[rows[token] * expertCount + columns[other]]++;
    columns[other] = columns[token];
  }
  return {
    counts,
    tokens: total(counts),
    information: mutualInformation(counts, expertCount),
    informationByChance: mutualInformation(shuffled, expertCount),
  };
}

export interface Path {
  /** The first choice in each layer. */
  readonly experts: readonly number[];
  readonly tokens: number;
  readonly share: number;
  /** The first token that took it. */
  readonly example: number;
}

/** The commonest runs of first choices through `layers`, among the tokens that all of them saw. */
export function commonPaths(trace: RoutingTrace, layers: readonly TraceLayer[], most = 10): Path[] {
  requireOf(trace, "choices");
  requireWhole(layers.length, "The number of layers");
  const { tokenCount, topK, expertCount } = trace;
  // A path so far is known by the first token that took it.
  const pathOf = new Int32Array(tokenCount);
  for (const { experts } of layers) {
    const longer = new Map<number, number>();
    for (let token = 0; token < tokenCount; token++) {
      if (experts[token * topK] === NO_EXPERT) pathOf[token] = -1;
      if (pathOf[token] < 0) continue;
      const key = pathOf[token] * expertCount + experts[token * topK];
      pathOf[token] = longer.get(key) ?? token;
      if (pathOf[token] === token) longer.set(key, token);
    }
  }
  const counts = new Int32Array(tokenCount);
  for (const path of pathOf) if (path >= 0) counts[path]++;
  const all = total(counts);
  const least = Math.max(1, counts.toSorted()[Math.max(0, tokenCount - most)]);
  const common: number[] = [];
  for (let example = 0; example < tokenCount; example++) if (counts[example] >= least) common.push(example);
  return common
    .sort((a, b) => counts[b] - counts[a])
    .slice(0, most)
    .map((example) => ({
      experts: layers.map(({ experts }) => experts[example * topK]),
      tokens: counts[example],
      share: shareOf(counts[example], all),
      example,
    }));
}
