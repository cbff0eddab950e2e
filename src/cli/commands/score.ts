import { Command, InvalidArgumentError, Option } from "commander";
import { wholeNumber } from "../arguments";
import type { ScoreOptions } from "../score/score";

function decimal(text: string): number {
  if (!/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()))
    throw new InvalidArgumentError("It must be a plain number, such as 9095.5, with no sign or separator.");
  return Number(text);
}

const share = (text: string) => (text.endsWith("%") ? decimal(text.slice(0, -1)) / 100 : decimal(text));

const EXAMPLES = `
score = accuracy × (base latency ÷ latency) × (throughput ÷ base throughput) × (1 + NKI ratio)

Examples:
  moe-lab score --latency 9095 --base-latency 10870 --throughput 83.5 --base-throughput 72.1 --nki-ratio 0.997
  moe-lab score qwen3-30b-a3b-trn2_score_records.csv
  moe-lab score benchmark_report.json prompt_data_trn2.csv --nki-ratio 0.997`;

export function command(): Command {
  return new Command("score")
    .description("give the contest's score, the paper's equation 7, beside the plain speed-up")
    .argument(
      "[files...]",
      'score records, benchmark reports with their prompt data, or a "moe-lab paper" file',
    )
    .option("--latency <ms>", "the time of one whole generation", decimal)
    .option("--base-latency <ms>", "the reference's", decimal)
    .option("--throughput <tokens/s>", "tokens a second", decimal)
    .option("--base-throughput <tokens/s>", "the reference's", decimal)
    .option("--nki-ratio <share>", "the share of FLOPS in NKI kernels, as 0.997 or 99.7%", share)
    .addOption(
      new Option("--accuracy <0|1>", "0 if the logits failed (default: 1)").argParser(wholeNumber(0, 1)),
    )
    .option(
      "--prompt <id>",
      "which prompt a report timed (default: told by its length)",
      wholeNumber(0, 9999),
    )
    .option("--run <n>", "which of the files' runs, from 1 (default: the last)", wholeNumber(1, 1e6))
    .option("--json", "print one JSON value")
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], options: ScoreOptions) =>
      (await import("../score/score")).score(files, options),
    );
}
