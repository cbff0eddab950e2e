import { compareTracesInSteps } from "../../routing/compare";
import type { RoutingTrace } from "../../routing/trace";
import { analysis, politely, tokenName, type View } from "./analysis";

/** A longer trace's tokens are averaged in stretches, so that the map has at most this many columns. */
const MAP_COLUMNS = 256;
const LISTED = 8;

export interface Sides {
  readonly first: View;
  readonly second: View;
  /** Overrides what the traces say about whether they hold the same tokens. */
  readonly sameTokens?: boolean;
}

function mostChanged(trace: RoutingTrace, changedLayers: Uint16Array, firstChangedLayer: Int32Array) {
  const least = Math.max(1, changedLayers.toSorted().at(-LISTED) ?? 0);
  const tokens: number[] = [];
  for (let token = 0; token < changedLayers.length; token++)
    if (changedLayers[token] >= least) tokens.push(token);
  return tokens
    .sort((a, b) => changedLayers[b] - changedLayers[a])
    .slice(0, LISTED)
    .map((token) => ({
      token,
      name: tokenName(trace, token),
      layers: changedLayers[token],
      firstLayer: firstChangedLayer[token],
    }));
}

function meansOf(values: Uint8Array, stretch: number): number[] {
  return Array.from({ length: Math.ceil(values.length / stretch) }, (_, column) => {
    const part = values.subarray(column * stretch, (column + 1) * stretch);
    return part.reduce((sum, value) => sum + value, 0) / part.length;
  });
}

export const comparison = analysis({
  scope: "trace",
  async run({ traceOf }, sides: Sides) {
    const [first, second] = [sides.first, sides.second].map(traceOf);
    // Two parts of one trace are never the same tokens, even when they are equally long.
    const areParts = sides.first.id === sides.second.id && sides.first.part !== sides.second.part;
    const isKnown = Boolean(first.tokenIds ?? first.tokenTexts);
    const sameTokens = sides.sameTokens ?? (areParts && !isKnown ? false : undefined);
    const { alignment, alignedTokens, layers, changedLayers, firstChangedLayer } = await politely(
      compareTracesInSteps(first, second, { sameTokens }),
    );
    const stretch = Math.max(1, Math.ceil(alignedTokens / MAP_COLUMNS));
    return {
      sides,
      alignment,
      alignedTokens,
      stretch,
      overlapByChance: Math.max(first.topK, second.topK) / first.expertCount,
      mostChanged: mostChanged(first, changedLayers, firstChangedLayer),
      layers: layers.map(({ agreement, ...layer }) => ({
        ...layer,
        agreement: agreement && { ...agreement, replaced: meansOf(agreement.replaced, stretch) },
      })),
    };
  },
});
