import { uniformAt } from "../kernels/random";
import { requireOf } from "./needs";
import { expertTable, largest, mutualInformation, requireWhole, shareOf, total } from "./numbers";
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
  /** See `transitionCounts`. */
  readonly counts: Float64Array;
  readonly tokens: number;
  /** Bits that the one choice tells about the other. */
  readonly information: number;
  /** The same with the tokens shuffled. A small sample shows information where there is none. */
  readonly informationByChance: number;
}

/** [experts, experts]: tokens by their first choice in the one layer (row) and in the other (column). */
export function transitionCounts(
  trace: RoutingTrace,
  { experts: from }: TraceLayer,
  { experts: to }: TraceLayer,
): Float64Array {
  requireOf(trace, "choices");
  const { topK, expertCount } = trace;
  const counts = expertTable(expertCount);
  for (let first = 0; first < from.length; first += topK)
    if (from[first] !== NO_EXPERT && to[first] !== NO_EXPERT) counts[from[first] * expertCount + to[first]]++;
  return counts;
}

/** The table after dealing its columns out again at random. Every row and column keeps its sum. */
function shuffled(counts: Float64Array, experts: number): Float64Array {
  const deck = new Uint16Array(total(counts));
  const rowSums = new Int32Array(experts);
  for (let at = 0, filled = 0; at < counts.length; filled += counts[at++]) {
    if (counts[at] > 0) deck.fill(at % experts, filled, filled + counts[at]);
    rowSums[Math.floor(at / experts)] += counts[at];
  }
  const dealt = expertTable(experts);
  for (let row = 0, left = deck.length; row < experts; row++) {
    for (let token = 0; token < rowSums[row]; token++) {
      const card = Math.floor(uniformAt(1, left) * left);
      dealt[row * experts + deck[card]]++;
      deck[card] = deck[--left];
    }
  }
  return dealt;
}

export function transitions(trace: RoutingTrace, from: TraceLayer, to: TraceLayer): Transitions {
  const { expertCount } = trace;
  const counts = transitionCounts(trace, from, to);
  return {
    counts,
    tokens: total(counts),
    information: mutualInformation(counts, expertCount),
    informationByChance: mutualInformation(shuffled(counts, expertCount), expertCount),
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
  // A path so far is known by the first token that took it, and `next` chains its other tokens to that one.
  const next = new Int32Array(tokenCount).fill(-1);
  for (let token = 1; token < tokenCount; token++) next[token - 1] = token;
  const counts = new Int32Array(tokenCount);
  const [firstWith, lastWith] = [0, 1].map(() => new Int32Array(expertCount));
  let paths = [0];
  for (const { experts } of layers) {
    const longer: number[] = [];
    const seenIn = new Int32Array(expertCount).fill(-1);
    for (const path of paths) {
      for (let token = path, after = 0; token >= 0; token = after) {
        const expert = experts[token * topK];
        after = next[token];
        next[token] = -1;
        if (expert === NO_EXPERT) continue;
        if (seenIn[expert] === path) next[lastWith[expert]] = token;
        else {
          seenIn[expert] = path;
          firstWith[expert] = token;
          counts[token] = 0;
          longer.push(token);
        }
        lastWith[expert] = token;
        counts[firstWith[expert]]++;
      }
    }
    paths = longer;
  }
  const sizes = new Int32Array(tokenCount);
  for (const path of paths) sizes[path] = counts[path];
  const all = total(sizes);
  return largest(sizes, most).map((example) => ({
    experts: layers.map(({ experts }) => experts[example * topK]),
    tokens: counts[example],
    share: shareOf(counts[example], all),
    example,
  }));
}
