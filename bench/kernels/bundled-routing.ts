import { readFileSync } from "node:fs";
import { createMatrix, type Matrix } from "../../src/kernels/matrix";
import { createReferenceKernels } from "../../src/kernels/reference";
import { filesInFolder } from "../../src/model/checkpoint/node-folder";
import { forward } from "../../src/model/forward";
import { openModel } from "../../src/model/model";
import { openTokenizer } from "../../src/model/text/tokenizer";

const FOLDER = "public/model";

/** [tokens, experts]: what the router of the bundled model's middle layer makes of held-out text, less its mean. */
export async function bundledRouterLogits(tokens: number): Promise<Matrix> {
  const files = filesInFolder(FOLDER);
  const [model, tokenizer] = [await openModel(files), await openTokenizer(files)];
  const { kinds }: { kinds: { texts: string[] }[] } = JSON.parse(
    readFileSync(`${FOLDER}/samples.json`, "utf8"),
  );
  const ids = tokenizer.encode(kinds[0].texts.join(" ")).slice(0, tokens);

  const layers: Float32Array[] = [];
  await forward(model, createReferenceKernels(), ids, {
    taps: { routing: (_, { probabilities }) => layers.push(probabilities.data.map(Math.log)) },
  });
  const logits = layers[Math.floor(layers.length / 2)];
  const mean = logits.reduce((sum, logit) => sum + logit, 0) / logits.length;
  return createMatrix(
    tokens,
    model.config.experts,
    logits.map((logit) => logit - mean),
  );
}
