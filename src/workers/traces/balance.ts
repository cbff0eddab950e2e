import { balanceByLayer, batchMaxViolation } from "../../routing/balance";
import { balancingLoss } from "../../routing/confidence";
import { selectLayer } from "../../routing/select";
import { analysis, overLayers } from "./analysis";

export const allLayers = analysis({
  scope: "trace",
  run: ({ trace }) => ({ expertCount: trace.expertCount, layers: balanceByLayer(trace) }),
});

export const layerLoad = analysis({
  scope: "layer",
  run: ({ trace, layer }, { batchTokens }: { batchTokens: number }) => ({
    ...balanceByLayer(selectLayer(trace, layer))[0],
    batchTokens,
    batchMaxViolation:
      trace.tokenCount > batchTokens ? batchMaxViolation(trace, layer, batchTokens) : undefined,
  }),
});

export const lossByLayer = analysis({
  needs: ["logits"],
  scope: "trace",
  run: async ({ trace }) => ({
    topK: trace.topK,
    layers: await overLayers(trace, (layer) => ({ layer: layer.layer, loss: balancingLoss(trace, layer) })),
    pooled: balancingLoss(trace, trace.layers),
  }),
});
