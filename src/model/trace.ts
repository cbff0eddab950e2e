import type { Kernels } from "../kernels/kernels";
import type { Matrix } from "../kernels/matrix";
import type { RoutingTrace, TraceLayer } from "../routing/trace";
import { type ForwardOptions, forward } from "./forward";
import type { Model } from "./model";

/** Where each of several prompts begins, laid end to end. */
export function startsOf(lengths: readonly number[]): Uint32Array {
  const starts = new Uint32Array(lengths.length);
  for (let i = 1; i < lengths.length; i++) starts[i] = starts[i - 1] + lengths[i - 1];
  return starts;
}

/** Runs the model and records which experts each token went to. `states` are as `forward` returns them. */
export async function traceRouting(
  model: Model,
  kernels: Kernels,
  ids: readonly number[],
  options: ForwardOptions = {},
): Promise<{ trace: RoutingTrace; states: Matrix }> {
  const layers: TraceLayer[] = [];
  const states = await forward(model, kernels, ids, {
    ...options,
    taps: {
      ...options.taps,
      routing(layer, routing) {
        layers.push({ layer, experts: Uint16Array.from(routing.experts), weights: routing.weights });
        options.taps?.routing?.(layer, routing);
      },
    },
  });
  const { experts, topK } = model.config;
  const trace = {
    expertCount: experts,
    topK: options.interventions?.topK ?? topK,
    tokenCount: ids.length,
    tokenIds: Int32Array.from(ids),
    ...(options.lengths && { sequenceStarts: startsOf(options.lengths) }),
    layers,
  };
  return { trace, states };
}
