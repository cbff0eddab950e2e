import { Command, Option } from "commander";
import { wholeNumber } from "../arguments";
import type { PaperOptions } from "../paper/paper";

const EXAMPLES = `
On the simulator, every time is modelled. The path for a trn2 follows AWS's guides, and has not run on one.

Examples:
  moe-lab paper --install --out paper.json
  moe-lab paper --prompt 3 --sequence-tokens 32
  moe-lab paper --backend device --model Qwen/Qwen3-30B-A3B --out trn2.json`;

const choice = (flags: string, description: string, choices: string[]) =>
  new Option(flags, description).choices(choices);

export function command(): Command {
  return new Command("paper")
    .description("run the paper's five-prompt benchmark, baseline against kernels, and print Tables 1 and 2")
    .option("--model <folder|id>", "a Qwen3-MoE checkpoint or its Hub id (default: the bundled model)")
    .addOption(
      choice("--backend <name>", "where the kernels run", ["simulator", "device"]).default("simulator"),
    )
    .addOption(
      choice("--baseline <name>", "by default naive on the simulator, and transformers on a device", [
        "naive",
        "transformers",
      ]),
    )
    .addOption(choice("--dtype <name>", "what is timed", ["bfloat16", "float32"]).default("bfloat16"))
    .option("--prompt <id>", "only this prompt, from 0 to 4", wholeNumber(0, 4))
    .option("--sequence-tokens <n>", "generate up to this length (default: 640)", wholeNumber(2, 8192))
    .option("--samples <n>", "simulator: decoding steps run in every 128 (default: 2)", wholeNumber(1, 128))
    .option("--runs <n>", "device: timed generations a prompt (default: 20)", wholeNumber(1, 1000))
    .option(
      "--ranks <n>",
      "device: logical NeuronCores that share the model (default: 4)",
      wholeNumber(1, 64),
    )
    .option("--install", "simulator: install PyTorch and transformers in the cache folder, a large download")
    .option("--out <file>", "save the result as JSON, which the notebook opens")
    .option("--progress", "print every step on standard error")
    .option("--json", "print one JSON value")
    .addHelpText("after", EXAMPLES)
    .action(async (options: PaperOptions) => (await import("../paper/paper")).paper(options));
}
