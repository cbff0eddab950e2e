import type { RoutingTrace } from "./trace";

/** Tokens whose first choice was `from` in the trace's layer number `step`, and `to` in the next. */
export interface Link {
  readonly step: number;
  readonly from: number;
  readonly to: number;
  readonly tokens: number;
}

/** Busiest first. */
export function firstChoiceFlow({ layers, tokenCount, topK, expertCount }: RoutingTrace): Link[] {
  return layers
    .slice(1)
    .flatMap((next, step) => {
      const counts = new Map<number, number>();
      for (let token = 0; token < tokenCount; token++) {
        const pair = layers[step].experts[token * topK] * expertCount + next.experts[token * topK];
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
