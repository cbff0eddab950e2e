import { lacks } from "../../routing/needs";
import { type runsOf, selectRuns, type TokenFilter } from "../../routing/select";
import { type RoutingTrace, sequencesOf, type TraceLayer } from "../../routing/trace";
import type { View } from "./analysis";

/** Some of a trace's tokens, which every figure can be narrowed to. */
export interface Part {
  readonly id: string;
  readonly name: string;
  readonly filter?: TokenFilter;
}

/** Of labels and of sequences: a longer list is of no use in a menu. */
const MOST_LISTED = 200;

export function halvesOf({ tokenCount }: RoutingTrace): [TokenFilter, TokenFilter] {
  const middle = Math.ceil(tokenCount / 2);
  return [{ end: middle }, { start: middle }];
}

/** All tokens come first. */
export function partsOf(trace: RoutingTrace): Part[] {
  const parts: Part[] = [{ id: "all", name: "All" }];
  if (!lacks(trace, "phases")) {
    parts.push(
      { id: "prefill", name: "Prefill", filter: { phase: "prefill" } },
      { id: "decode", name: "Decode", filter: { phase: "decode" } },
    );
  }
  const labels = trace.labels?.names ?? [];
  for (const label of labels.slice(0, labels.length > 1 ? MOST_LISTED : 0))
    parts.push({ id: `label ${label}`, name: `Kind: ${label}`, filter: { label } });
  if (trace.tokenCount > 1) {
    const [first, second] = halvesOf(trace);
    parts.push(
      { id: "first half", name: "First half", filter: first },
      { id: "second half", name: "Second half", filter: second },
    );
  }
  const sequences = trace.sequenceStarts?.length ?? 0;
  for (let sequence = 0; sequences > 1 && sequence < Math.min(sequences, MOST_LISTED); sequence++)
    parts.push({ id: `sequence ${sequence}`, name: `Sequence ${sequence}`, filter: { sequence } });
  return parts;
}

export const isSequence = ({ part }: View) => part.startsWith("sequence ");

type Run = ReturnType<typeof runsOf>[number];

const [STRETCHES, STRETCH_TOKENS] = [32, 256];

/** Stretches spread evenly over a long trace, or all of a short one. None crosses a sequence's end. */
export function sampleOf(trace: RoutingTrace): Run[] {
  const step = trace.tokenCount / STRETCHES;
  const sequences = sequencesOf(trace);
  if (step <= STRETCH_TOKENS) return sequences;
  return Array.from({ length: STRETCHES }, (_, stretch) => Math.floor(stretch * step)).flatMap((first) =>
    sequences
      .filter(({ start, end }) => end > first && start < first + STRETCH_TOKENS)
      .map(({ start, end }) => ({
        start: Math.max(start, first),
        end: Math.min(end, first + STRETCH_TOKENS),
      })),
  );
}

/** Where stretches of a part lie in the whole trace. They must ascend, and each lie within one of its `runs`. */
export function placedInWhole(stretches: readonly Run[], runs: readonly Run[]): Run[] {
  let [at, before] = [0, 0];
  return stretches.map(({ start, end }) => {
    for (; start >= before + runs[at].end - runs[at].start; at++) before += runs[at].end - runs[at].start;
    const shift = runs[at].start - before;
    return { start: start + shift, end: end + shift };
  });
}

function once<Value>(make: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}

/** Like `selectRuns`, but a layer's columns are copied only when a figure reads them. */
export function selectLazily(trace: RoutingTrace, runs: readonly Run[]): RoutingTrace {
  const { expertCount, topK, tokenCount } = trace;
  const pick = (layer: TraceLayer) =>
    selectRuns({ expertCount, topK, tokenCount, layers: [layer] }, runs).layers[0];
  const layers = trace.layers.map((whole): TraceLayer => {
    const ids = once(() => pick({ layer: whole.layer, experts: whole.experts }));
    const scores = once(() => pick(whole));
    return {
      layer: whole.layer,
      get experts() {
        return ids().experts;
      },
      get weights() {
        return scores().weights;
      },
      get logits() {
        return scores().logits;
      },
    };
  });
  return { ...selectRuns({ ...trace, layers: [] }, runs), layers };
}
