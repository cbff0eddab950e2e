import type { Kernels } from "../../kernels/kernels";
import { createReferenceKernels } from "../../kernels/reference";
import { createNodeKernels } from "../../kernels/tuned/node";
import { expertByExpert } from "../../model/expert-by-expert";
import { outputLogits } from "../../model/forward";
import type { Model } from "../../model/model";
import { activationBytes, intoPasses, type TokenPrompt, tracePrompts } from "../../model/trace-prompts";
import type { RoutingTrace } from "../../routing/trace";
import type { Progress } from "./progress";

export interface EngineOptions {
  readonly engine: "reference" | "tuned";
  readonly threads?: number;
}

/** Each weight is used once and then not again, so an engine needs room only for those at work. */
const WEIGHT_BYTES = 768 * 2 ** 20;

export const countTokens = (prompts: readonly TokenPrompt[]): number =>
  prompts.reduce((tokens, { ids }) => tokens + ids.length, 0);

async function startEngine({ engine, threads }: EngineOptions, activations: number): Promise<Kernels> {
  if (engine === "reference") return expertByExpert(createReferenceKernels(WEIGHT_BYTES));
  return createNodeKernels({ threads, memoryBytes: activations + WEIGHT_BYTES });
}

export async function runPrompts(
  model: Model,
  prompts: readonly TokenPrompt[],
  options: EngineOptions & { readonly logits: boolean },
  progress: Progress,
): Promise<{ trace: RoutingTrace; nextLogits?: Float32Array }> {
  const { config } = model;
  const passTokens = Math.max(...intoPasses(config, prompts).map(countTokens));
  const kernels = await startEngine(options, passTokens * activationBytes(config));
  try {
    const { trace, lastState } = await tracePrompts(model, kernels, prompts, {
      logits: options.logits,
      beforeLayer(layer, pass, passes) {
        const ofPasses = passes > 1 ? `, pass ${pass + 1} of ${passes}` : "";
        progress.atStep(`Layer ${layer + 1} of ${config.layers}${ofPasses}`);
      },
    });
    const nextLogits = model.partial ? undefined : (await outputLogits(model, kernels, lastState)).data;
    const results = [nextLogits, ...trace.layers.map(({ weights }) => weights)];
    if (results.some((values) => values && !values.every(Number.isFinite)))
      throw new Error("The model's activations overflowed FP32: its logits are not finite");
    return { trace, nextLogits };
  } finally {
    kernels.dispose();
  }
}
