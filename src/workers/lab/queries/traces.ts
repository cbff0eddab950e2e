import { joinTraces } from "../../../routing/select";
import type { RoutingTrace } from "../../../routing/trace";
import { type Context, rerun, selectedRun } from "../context";
import { sampleRuns } from "../samples";

/** The prompt's run as a trace with everything in it, optionally with BF16 activations. */
export async function promptTrace(
  context: Context,
  { bfloat16 }: { bfloat16: boolean },
): Promise<RoutingTrace> {
  const run = bfloat16
    ? await rerun(context, { ...context.input.interventions, bfloat16 })
    : (await selectedRun(context)).run;
  const layers = run.trace.layers.map((routed) => ({
    ...routed,
    logits: run.activation(routed.layer, "routerLogits").data,
  }));
  return { ...run.trace, tokenTexts: run.labels, layers };
}

/** The bundled held-out text as one trace, labelled by kind. */
export async function samplesTrace(
  context: Context,
  { weights }: { weights: "trained" | "untrained" },
): Promise<RoutingTrace> {
  const runs = await sampleRuns({ ...context, input: { ...context.input, source: { kind: weights } } });
  return joinTraces(
    runs.map(({ trace, labels }) => ({ ...trace, tokenTexts: labels })),
    runs.map(({ kind }) => kind),
  );
}
