/** Which experts each token went to, in columns. Every source of routing becomes one of these. */
export interface RoutingTrace {
  readonly expertCount: number;
  readonly topK: number;
  readonly tokenCount: number;
  readonly tokenIds?: Int32Array;
  /** MoE layers only, so an index here need not be the layer's number. */
  readonly layers: readonly TraceLayer[];
}

export interface TraceLayer {
  readonly layer: number;
  /** [tokens, topK], best first. */
  readonly experts: Uint16Array;
  /** [tokens, topK]. */
  readonly weights?: Float32Array;
}

export interface Choice {
  readonly expert: number;
  /** An even share when the trace has no weights. */
  readonly weight: number;
}

export function choicesOf({ topK }: RoutingTrace, { experts, weights }: TraceLayer, token: number): Choice[] {
  return Array.from(experts.subarray(token * topK, (token + 1) * topK), (expert, rank) => ({
    expert,
    weight: weights?.[token * topK + rank] ?? 1 / topK,
  }));
}
