import { attentionWeights, headOf } from "../../kernels/reference/attention";
import type { Focus } from "./input";
import type { Recording } from "./recording";

/** The selected head's part of the run: its slices of q, k and v, and where the selected token looks. */
export function attentionHead(run: Recording, { layer, token, head }: Focus) {
  const { heads, kvHeads, headDim, slidingWindow } = run.model.config;
  const kvHead = Math.floor(head / (heads / kvHeads));
  const slice = (name: "q" | "qRotated" | "k" | "kRotated" | "v", of = token) =>
    headOf(run.activation(layer, name), of, name.startsWith("q") ? head : kvHead, headDim).slice();
  const keys = run.activation(layer, "kRotated");
  return {
    kvHead,
    slice,
    weights: attentionWeights(slice("qRotated"), token, keys, kvHead, { headDim, window: slidingWindow }),
  };
}
