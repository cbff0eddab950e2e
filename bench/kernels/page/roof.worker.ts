// Two floors under an expert workload's time: only reading its BF16 weights, and only doing its multiply-adds.
import { TaskBoard } from "../../../src/kernels/tuned/threads/task-board";
import { createMemory } from "../../../src/kernels/tuned/wasm";
import { expertWork } from "../contest";
import { enterAs } from "./entrant";
import { instantiateProbes, MULTIPLY_ADD, READ } from "./roof-probes";

const [ITEMS, TRIALS] = [64, 8];
/** As in assembly/roofs.ts. */
const FLOPS_PER_STEP = 12 * 4 * 2;

enterAs(async ({ variants, threads, contest }) => {
  const { bytes, flops } = expertWork(contest);
  const reads = variants.includes("bandwidth");
  const memory = createMemory(64 + (reads ? bytes : 0), true);
  // Pages that were never written are all one page of zeros, which would sit in the cache.
  new Float32Array(memory.buffer).fill(0.001);

  const [probes, board] = [await instantiateProbes(memory), new TaskBoard()];
  for (let thread = 1; thread < threads; thread++) {
    const helper = new Worker(new URL("./roof-helper.worker.ts", import.meta.url), { type: "module" });
    helper.postMessage({ memory, board: board.buffer });
    await new Promise((resolve, reject) => Object.assign(helper, { onmessage: resolve, onerror: reject }));
  }

  function millisecondsFor(job: number[]): number {
    board.job.set(job);
    const start = performance.now();
    board.run(probes, ITEMS, ITEMS, 1);
    return performance.now() - start;
  }
  // Some CPUs read one stream fastest, and others several at once.
  const jobs = reads
    ? [1, 2, 4, 8].map((streams) => [READ, bytes / ITEMS, streams])
    : [[MULTIPLY_ADD, flops / FLOPS_PER_STEP / ITEMS]];
  const trials = Array.from({ length: TRIALS }, () =>
    jobs.map((job) => ({ job, ms: millisecondsFor(job) })),
  ).flat();
  board.job.set(trials.sort((a, b) => a.ms - b.ms)[0].job);
  return async () => {
    board.run(probes, ITEMS, ITEMS, 1);
    return [];
  };
});
