// The tuned kernels against other browser libraries, native PyTorch and the machine's roofs. docs/kernels.md has the method.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { bytesAllocatedPerPass } from "../kernels/allocation";
import { type BenchBrowser, openBenchBrowser } from "../kernels/browser";
import { type Contest, expertWork, parseEngine, ROW_WORKLOADS } from "../kernels/contest";
import { ContestFiles } from "../kernels/contest-files";
import { findPytorch, startPytorch } from "../kernels/pytorch";
import { race } from "../kernels/race";
import { PEERS, targetsOf, withoutCopies } from "../kernels/targets";
import type { Report, Result } from "../report";

/** "moe-lab" has BF16 weights, as Qwen3 does. The peers have no BF16 products, so "FP32" is like for like. */
const ALWAYS = ["moe-lab", ...PEERS, "pytorch"];
const FOR_EXPERTS = ["moe-lab, FP32", "pytorch, BF16"];
const FOR_ROWS = ["moe-lab, new arrays", ...["moe-lab", ...PEERS].map(withoutCopies)];
const BY_TOKENS = {
  1: ["moe-lab, INT8", "moe-lab, FP8", "onnxruntime-web, INT8", "roof, bandwidth"],
  8: ["reference", "moe-lab, separate memories", "moe-lab, plain SIMD, 1 thread"],
  32: ["moe-lab, 1 thread", "moe-lab, separate memories", "roof, FMA"],
};

function roofNote(contest: Contest, { engine, medianMs }: Result): string[] {
  if (parseEngine(engine).library !== "roof") return [];
  const { bytes, flops } = expertWork(contest);
  const perSecond = (amount: number) => (amount / medianMs / 1e6).toFixed(1);
  return engine === "roof, FMA"
    ? [`FMA peak of 128-bit SIMD: ${perSecond(flops)} GFLOP/s (${contest.workload})`]
    : [`Bandwidth: ${perSecond(bytes)} GB/s, reading ${Math.round(bytes / 1e6)} MB (${contest.workload})`];
}

async function raceAll(browser: BenchBrowser, folder: string): Promise<Report> {
  const { threads, version } = browser;
  const python = findPytorch();
  const pytorch = python ? startPytorch(python, folder, threads) : undefined;
  const notes = [`Chromium ${version}; every engine has ${threads} threads unless it says otherwise`];
  if (!pytorch) notes.push("PyTorch was left out: set MOE_LAB_PYTHON to a Python that has it");

  const results: Result[] = [];
  async function hold(contest: Contest, others: readonly string[]): Promise<void> {
    const isNative = (engine: string) => parseEngine(engine).library === "pytorch";
    const engines = [...ALWAYS, ...others].filter((engine) => pytorch || !isNative(engine));
    const raced = await race(contest, engines, (engine) =>
      (pytorch && isNative(engine) ? pytorch : browser).enter(engine, contest),
    );
    results.push(...raced);
    notes.push(...raced.flatMap((result) => roofNote(contest, result)));
  }

  try {
    const files = new ContestFiles(folder);
    for (const [tokens, others] of Object.entries(BY_TOKENS)) {
      await hold(await files.expertMlp(Number(tokens)), [...FOR_EXPERTS, ...others]);
    }
    const block = await files.moeBlock(64);
    const loads = block.batches.map(({ tokens }) => tokens.length);
    notes.push(
      `moe-block: ${loads.length} of 128 experts were chosen, by ${Math.min(...loads)} to ${Math.max(...loads)} tokens each`,
    );
    await hold(block, ["roof, bandwidth", "roof, FMA"]);
    for (const workload of ROW_WORKLOADS) await hold(files.rows(workload, 512), FOR_ROWS);
  } finally {
    await pytorch?.close();
  }

  return { results, notes, targets: targetsOf(results, threads) };
}

export async function run(): Promise<Report> {
  // First, while nothing else is using this process's heap.
  const allocation = {
    name: "heap allocated in a pass through every kernel, in Node",
    measured: await bytesAllocatedPerPass(availableParallelism()),
    unit: "bytes",
    atMost: 1,
  };
  const folder = mkdtempSync(join(tmpdir(), "moe-lab-bench-"));
  let browser: BenchBrowser | undefined;
  try {
    browser = await openBenchBrowser(folder);
    const report = await raceAll(browser, folder);
    return { ...report, targets: [...report.targets, allocation] };
  } finally {
    await browser?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
