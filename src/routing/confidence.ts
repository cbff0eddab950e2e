import { expertLoads } from "./balance";
import { requireOf } from "./needs";
import { shareOf, total } from "./numbers";
import { atOnce, mapInSteps, type Steps } from "./steps";
import { NO_EXPERT, type RoutingTrace, type TraceLayer } from "./trace";

/** One step of BF16 between 2 and 4, where the logits of chosen experts often lie. */
export const NEAR_TIE = 2 ** -6;

/** Each is [tokens], and NaN for a token that has no value. */
export interface Confidence {
  /** The first choice's logit less the second's. From weights it is ln(w₁/w₂), which is the same for a softmax. */
  readonly leads: Float32Array;
  /** The last chosen logit less the best that lost: how close the set came to changing. Needs logits, as do the rest. */
  readonly margins?: Float32Array;
  /** The largest probability of the softmax over all experts. */
  readonly topProbabilities?: Float32Array;
  /** That softmax's entropy over ln(experts). */
  readonly entropies?: Float32Array;
  /** [experts]: that softmax, averaged over tokens. */
  readonly meanProbabilities?: Float64Array;
}

function fromLogits(
  { tokenCount, topK, expertCount }: RoutingTrace,
  experts: Uint16Array,
  logits: Float32Array,
): Required<Confidence> {
  const [leads, margins, topProbabilities, entropies] = [0, 1, 2, 3].map(() =>
    new Float32Array(tokenCount).fill(Number.NaN),
  );
  const meanProbabilities = new Float64Array(expertCount);
  const shifted = new Float64Array(expertCount);
  const chosenBy = new Int32Array(expertCount).fill(-1);
  let tokens = 0;
  for (let token = 0; token < tokenCount; token++) {
    const [row, first] = [token * expertCount, token * topK];
    if (experts[first] === NO_EXPERT || Number.isNaN(logits[row])) continue;
    tokens++;
    let lastChosen = Infinity;
    for (let at = first; at < first + topK && experts[at] !== NO_EXPERT; at++) {
      chosenBy[experts[at]] = token;
      lastChosen = Math.min(lastChosen, logits[row + experts[at]]);
    }
    let [best, second, bestLoser] = [-Infinity, -Infinity, -Infinity];
    for (let expert = 0; expert < expertCount; expert++) {
      const logit = logits[row + expert];
      if (logit > second) second = Math.min(logit, best);
      if (logit > best) best = logit;
      if (logit > bestLoser && chosenBy[expert] !== token) bestLoser = logit;
    }
    let [sum, weighted] = [0, 0];
    for (let expert = 0; expert < expertCount; expert++) {
      const below = logits[row + expert] - best;
      shifted[expert] = Math.exp(below);
      sum += shifted[expert];
      if (shifted[expert] > 0) weighted += shifted[expert] * below;
    }
    for (let expert = 0; expert < expertCount; expert++) meanProbabilities[expert] += shifted[expert] / sum;
    leads[token] = best - second;
    margins[token] = lastChosen - bestLoser;
    topProbabilities[token] = 1 / sum;
    entropies[token] = shareOf(Math.log(sum) - weighted / sum, Math.log(expertCount));
  }
  return {
    leads,
    margins,
    topProbabilities,
    entropies,
    meanProbabilities: meanProbabilities.map((sum) => shareOf(sum, tokens)),
  };
}

export function routerConfidence(trace: RoutingTrace, layer: TraceLayer): Confidence {
  const { experts, logits, weights } = layer;
  if (logits) return fromLogits(trace, experts, logits);
  requireOf({ ...trace, layers: [layer] }, "margins");
  const leads = new Float32Array(trace.tokenCount);
  const { topK } = trace;
  for (let token = 0; weights && token < leads.length; token++) {
    leads[token] = Math.log(weights[token * topK] / weights[token * topK + 1]);
  }
  return { leads };
}

export interface NearTies {
  /** Of the tokens that have a value. */
  readonly share: number;
  /** Closest first. */
  readonly tokens: readonly number[];
}

/** The tokens whose margin or lead is no wider than `within`. */
export function nearTies(gaps: Float32Array, within = NEAR_TIE): NearTies {
  const tokens: number[] = [];
  let known = 0;
  for (let token = 0; token < gaps.length; token++) {
    if (!Number.isNaN(gaps[token])) known++;
    if (Math.abs(gaps[token]) <= within) tokens.push(token);
  }
  return {
    share: shareOf(tokens.length, known),
    tokens: tokens.sort((a, b) => Math.abs(gaps[a]) - Math.abs(gaps[b])),
  };
}

export interface Bin {
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

/** Equal bins over the finite values, from 0 unless some are negative. */
export function histogram(values: Float32Array, bins = 40): Bin[] {
  let least = 0;
  let most = 0;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (value < least && value > -Infinity) least = value;
    if (value > most && value < Infinity) most = value;
  }
  const width = (most - least || 1) / bins;
  const counts = new Int32Array(bins);
  for (let at = 0; at < values.length; at++)
    if (Number.isFinite(values[at])) counts[Math.min(bins - 1, Math.floor((values[at] - least) / width))]++;
  return Array.from(counts, (count, bin) => ({
    from: least + bin * width,
    to: least + (bin + 1) * width,
    count,
  }));
}

/** Sums over a layer's tokens, so that layers can be pooled by adding. */
function lossTerms(trace: RoutingTrace, layer: TraceLayer) {
  const { meanProbabilities = [], leads } = routerConfidence(trace, layer);
  const tokens = leads.reduce((count, lead) => count + Number(!Number.isNaN(lead)), 0);
  const probabilities = Array.from(meanProbabilities, (mean) => mean * tokens);
  return { tokens, probabilities, loads: expertLoads(trace, layer) };
}

function lossOf(expertCount: number, layers: readonly ReturnType<typeof lossTerms>[]): number {
  const products = Array.from(
    { length: expertCount },
    (_, expert) =>
      total(layers.map(({ loads }) => loads[expert])) *
      total(layers.map(({ probabilities }) => probabilities[expert])),
  );
  return expertCount * shareOf(total(products), total(layers.map(({ tokens }) => tokens)) ** 2);
}

/** Each layer's balancing loss, and that of all layers pooled, in one pass over the logits. */
export function* balancingLossesInSteps(trace: RoutingTrace): Steps<{ layers: number[]; pooled: number }> {
  requireOf(trace, "logits");
  const terms = yield* mapInSteps(trace.layers, (layer) => lossTerms(trace, layer));
  return {
    layers: terms.map((layer) => lossOf(trace.expertCount, [layer])),
    pooled: lossOf(trace.expertCount, terms),
  };
}

/**
 * Switch's balancing loss, E Σ fᵢPᵢ, before its coefficient. An even router gives top-k; divide by top-k for
 * the form that gives 1. Several layers are pooled first, as transformers does, which can hide each one's skew.
 */
export function balancingLoss(trace: RoutingTrace, layers: TraceLayer | readonly TraceLayer[]): number {
  return atOnce(balancingLossesInSteps({ ...trace, layers: [layers].flat() })).pooled;
}
