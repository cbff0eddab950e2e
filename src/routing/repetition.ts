import { expertLoads } from "./balance";
import { requireOf } from "./needs";
import { requireWhole, shareOf, total } from "./numbers";
import { NO_EXPERT, type RoutingTrace, routedTokens, sequencesOf, type TraceLayer } from "./trace";

/** Shares of the pairs of tokens. */
export interface Repeats {
  readonly sameFirst: number;
  readonly anyShared: number;
  /** The mean share of the later token's experts that the earlier had too. */
  readonly overlap: number;
}

export interface Repetition extends Repeats {
  readonly pairs: number;
  /** For a router that picks at random. */
  readonly chance: Repeats;
  /** The overlap of any two tokens, given this layer's loads. Only what exceeds it is locality. */
  readonly overlapByLoad: number;
}

export function repeatsByChance(experts: number, topK: number): Repeats {
  let disjoint = 1;
  for (let rank = 0; rank < topK; rank++) disjoint *= Math.max(0, experts - topK - rank) / (experts - rank);
  return { sameFirst: 1 / experts, anyShared: 1 - disjoint, overlap: topK / experts };
}

/** How often tokens `distance` apart in one sequence choose the same experts. */
export function repetition(trace: RoutingTrace, layer: TraceLayer, distance = 1): Repetition {
  requireOf(trace, "choices");
  requireWhole(distance, "The distance");
  const { topK, expertCount } = trace;
  const { experts } = layer;
  const heldBy = new Int32Array(expertCount).fill(-1);
  let [pairs, sameFirst, anyShared, overlap] = [0, 0, 0, 0];
  for (const { start, end } of sequencesOf(trace)) {
    for (let token = start + distance; token < end; token++) {
      const later = token * topK;
      const earlier = later - distance * topK;
      if (experts[earlier] === NO_EXPERT || experts[later] === NO_EXPERT) continue;
      for (let at = earlier; at < earlier + topK && experts[at] !== NO_EXPERT; at++)
        heldBy[experts[at]] = token;
      let shared = 0;
      let at = later;
      for (; at < later + topK && experts[at] !== NO_EXPERT; at++)
        if (heldBy[experts[at]] === token) shared++;
      pairs++;
      if (experts[earlier] === experts[later]) sameFirst++;
      if (shared > 0) anyShared++;
      overlap += shared / (at - later);
    }
  }
  const loads = expertLoads(trace, layer);
  const others = (routedTokens(trace, layer) ?? 0) - 1;
  return {
    pairs,
    sameFirst: shareOf(sameFirst, pairs),
    anyShared: shareOf(anyShared, pairs),
    overlap: shareOf(overlap, pairs),
    chance: repeatsByChance(expertCount, topK),
    overlapByLoad: shareOf(total(loads.map((load) => load * (load - 1))), total(loads) * others),
  };
}
