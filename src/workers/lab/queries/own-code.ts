import { type Context, selectedRun } from "../context";
import { labelAfter, nextProbabilities, promptLoss } from "../next-token";
import { indicesOfLargest } from "../vectors";

const SHOWN_PREDICTIONS = 3;

/** What the model makes of the prompt, to set beside `outcomeUnedited`. */
export async function outcomeEdited(context: Context) {
  const { run, focus } = await selectedRun(context);
  const { data: probabilities } = await nextProbabilities(context, run, focus.token);
  return {
    focus,
    probabilities,
    likeliest: indicesOfLargest(probabilities, SHOWN_PREDICTIONS).map((id) => ({
      id,
      label: labelAfter(run, focus.token, id),
    })),
    loss: run.ids.length < 2 ? undefined : await promptLoss(context, run),
    trace: run.trace,
  };
}

/** The page sends this one to the lab that has no edits. */
export const outcomeUnedited = outcomeEdited;

/** The whole run of the prompt, for the reader's code cells. It also answers for an empty prompt. */
export async function cellInputs({ lab, input, pause }: Context) {
  const run = await lab.record(input, pause);
  const layers = run.trace.layers.map((routed) => ({
    ...routed,
    logits: run.activation(routed.layer, "routerLogits").data,
  }));
  return {
    prompt: input.prompt,
    config: run.model.config,
    trace: { ...run.trace, tokenTexts: run.labels, layers },
    activations: run.activations,
  };
}
