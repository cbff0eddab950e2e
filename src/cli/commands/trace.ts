import { Command, InvalidArgumentError, Option } from "commander";
import type { Kernels } from "../../kernels/kernels";
import { sliceRows } from "../../kernels/matrix";
import { createReferenceKernels } from "../../kernels/reference";
import { createNodeKernels } from "../../kernels/tuned/node";
import { filesInFolder } from "../../model/checkpoint/node-folder";
import { outputLogits } from "../../model/forward";
import { type Model, openModel } from "../../model/model";
import { tokenLabels } from "../../model/text/token-labels";
import { openTokenizer, type Tokenizer } from "../../model/text/tokenizer";
import { traceRouting } from "../../model/trace";
import { choicesOf, type RoutingTrace } from "../../routing/trace";
import { wholeNumber } from "../arguments";
import { formatTable, printJson } from "../output";
import { inPackage } from "../package-folder";

interface TraceOptions {
  model?: string;
  prompt?: string;
  ids?: number[];
  engine: "reference" | "tuned";
  threads?: number;
  json?: boolean;
}

const SHOWN_PREDICTIONS = 5;

/** Also takes a list as Python prints it: [1, 2, 3]. */
function parseIds(text: string): number[] {
  const parts = text
    .replace(/^\s*\[|\]\s*$/g, "")
    .split(/[\s,]+/)
    .filter(Boolean);
  if (parts.length === 0 || parts.some((part) => !/^\d+$/.test(part))) {
    throw new InvalidArgumentError("It must be token ids separated by commas, such as 1,2,3.");
  }
  return parts.map(Number);
}

async function run(
  model: Model,
  kernels: Kernels,
  ids: number[],
): Promise<{ trace: RoutingTrace; nextLogits: Float32Array }> {
  const showsProgress = process.stderr.isTTY;
  try {
    const { trace, states } = await traceRouting(model, kernels, ids, {
      beforeLayer(layer) {
        if (showsProgress) process.stderr.write(`\rLayer ${layer + 1} of ${model.config.layers}`);
      },
    });
    const { data } = await outputLogits(model, kernels, sliceRows(states, ids.length - 1, 1));
    if (!data.every(Number.isFinite))
      throw new Error("The model's activations overflowed FP32: its logits are not finite");
    return { trace, nextLogits: data };
  } finally {
    if (showsProgress) process.stderr.write("\r\x1b[K");
    kernels.dispose();
  }
}

function asJson(trace: RoutingTrace, ids: number[], nextLogits: Float32Array): object {
  const layers = trace.layers.map((layer) => {
    const choices = ids.map((_, token) => choicesOf(trace, layer, token));
    return {
      layer: layer.layer,
      experts: choices.map((chosen) => chosen.map(({ expert }) => expert)),
      weights: choices.map((chosen) => chosen.map(({ weight }) => weight)),
    };
  });
  return { version: 1, ids, layers, nextLogits: Array.from(nextLogits) };
}

function asText(trace: RoutingTrace, ids: number[], nextLogits: Float32Array, tokenizer?: Tokenizer): string {
  const label = (some: number[]) => (tokenizer ? tokenLabels(tokenizer, some) : some.map(String));
  const labels = label(ids);
  const tables = trace.layers.map((layer) => {
    const rows = labels.map((text, token) => [
      `  ${text}`,
      ...choicesOf(trace, layer, token).map(
        ({ expert, weight }) => `${String(expert).padStart(3)} (${weight.toFixed(2)})`,
      ),
    ]);
    return `Layer ${layer.layer}: expert (weight), best first\n${formatTable(rows)}`;
  });
  const likeliest = Array.from(nextLogits.keys())
    .sort((a, b) => nextLogits[b] - nextLogits[a])
    .slice(0, SHOWN_PREDICTIONS)
    .map((id) => [`  ${label([id])[0]}`, nextLogits[id].toFixed(2)]);
  return [...tables, `Next token: logit\n${formatTable(likeliest)}`].join("\n\n");
}

async function trace(options: TraceOptions): Promise<void> {
  if (options.prompt === undefined && !options.ids)
    throw new Error("Give the text with --prompt, or its token ids with --ids");
  const files = filesInFolder(options.model ?? inPackage("dist", "site", "model"));
  const model = await openModel(files);
  const tokenizer = options.ids ? undefined : await openTokenizer(files);
  const ids = options.ids ?? tokenizer?.encode(options.prompt ?? "") ?? [];
  if (ids.length === 0) throw new Error("The prompt is empty, so there is no token to trace");

  const kernels =
    options.engine === "tuned"
      ? await createNodeKernels({ threads: options.threads })
      : createReferenceKernels();
  const result = await run(model, kernels, ids);
  if (options.json) printJson(asJson(result.trace, ids, result.nextLogits));
  else console.log(asText(result.trace, ids, result.nextLogits, tokenizer));
}

export function command(): Command {
  return new Command("trace")
    .description("show which experts each token goes to")
    .option(
      "--model <folder>",
      "a Qwen3-MoE checkpoint in the Hugging Face layout (default: the bundled model)",
    )
    .addOption(new Option("--prompt <text>", "the text to trace").conflicts("ids"))
    .option("--ids <ids>", "token ids instead of text, such as 1,2,3", parseIds)
    .addOption(
      new Option("--engine <engine>", "the kernels to run").choices(["reference", "tuned"]).default("tuned"),
    )
    .option(
      "--threads <count>",
      "threads for the tuned kernels (default: one a core, up to 8)",
      wholeNumber(1, 64),
    )
    .option("--json", "print one JSON value")
    .action(trace);
}
