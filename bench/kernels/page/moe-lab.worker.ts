import { createRouting, type Expert, type Kernels } from "../../../src/kernels/kernels";
import type { Matrix } from "../../../src/kernels/matrix";
import { quantiseExpert } from "../../../src/kernels/quantised-weight";
import { createReferenceKernels } from "../../../src/kernels/reference";
import { createTunedKernels } from "../../../src/kernels/tuned";
import { createWeight, topHalves, type Weight } from "../../../src/kernels/weight";
import { asThread } from "../../../src/workers/browser-thread";
import { ACTIVATIONS, type RowWorkload, type Stored } from "../contest";
import { type Call, type Entry, enterAs, load } from "./entrant";

const MEMORY_BYTES = 2 ** 30;

const spawn = () =>
  asThread(
    new Worker(new URL("../../../src/workers/kernel-helper.worker.ts", import.meta.url), { type: "module" }),
  );

async function kernelsFor({ library, variants, threads }: Entry): Promise<Kernels> {
  if (library === "reference") return createReferenceKernels();
  return createTunedKernels({
    memoryBytes: MEMORY_BYTES,
    relaxedSimd: !variants.includes("plain SIMD"),
    sharedMemory: !variants.includes("separate memories"),
    pool: { threads: variants.includes("1 thread") ? 1 : threads, spawn },
  });
}

function resident(kernels: Kernels, { rows, cols, data }: Matrix): Matrix {
  const matrix = kernels.allocate(rows, cols);
  matrix.data.set(data);
  return matrix;
}

function rowCall(kernels: Kernels, workload: RowWorkload, { contest, inputs, variants }: Entry): Call {
  const held = Object.fromEntries(
    Object.entries(inputs).map(([name, values]) => [name, resident(kernels, values)]),
  );
  const { x, residual, gamma, q, k, cos, sin } = held;
  const out = x && kernels.allocate(x.rows, x.cols);
  const run = {
    rmsnorm: () => kernels.rmsNorm(out, x, gamma.data, contest.epsilon),
    "add-rmsnorm": () => kernels.addRmsNorm(out, residual, x, gamma.data, contest.epsilon),
    silu: () => kernels.silu(out, x),
    softmax: () => kernels.softmax(out, x),
    rope: () => kernels.rope(q, k, { cos, sin }, 0),
  }[workload];
  const results = [out, residual, q, k].filter(Boolean).map(({ data }) => data);
  if (variants.includes("no copies")) {
    return async () => {
      run();
      return results;
    };
  }

  const activations = ACTIVATIONS.filter((name) => name in inputs);
  const copies = results.map((values) => values.slice());
  return async () => {
    for (const name of activations) held[name].data.set(inputs[name].data);
    run();
    // The peers can only return new arrays. This variant shows what that costs.
    if (variants.includes("new arrays")) return results.map((values) => values.slice());
    for (const [index, values] of results.entries()) copies[index].set(values);
    return copies;
  };
}

function weightIn(stored: Stored, dtype: Weight["dtype"]): Weight {
  return createWeight({ ...stored, dtype }, async (first, count) => {
    const values = (await load(stored)).data.subarray(first * stored.cols, (first + count) * stored.cols);
    return dtype === "float32" ? values : topHalves(values);
  });
}

function mixtureCall(kernels: Kernels, { contest, inputs: { x }, variants }: Entry): Call {
  const dtype = variants.includes("FP32") ? "float32" : "bfloat16";
  const sets = contest.experts.map(({ gate, up, down }): Expert => {
    const expert = { gate: weightIn(gate, dtype), up: weightIn(up, dtype), down: weightIn(down, dtype) };
    if (variants.includes("INT8")) return quantiseExpert(expert, { format: "int8", scaling: "channel" });
    if (variants.includes("FP8")) return quantiseExpert(expert, { format: "fp8-448", scaling: "block" });
    return expert;
  });
  const router = weightIn(contest.inputs.router, dtype);
  const experts = Array.from({ length: router.rows }, (_, expert) => sets[expert % sets.length]);
  const [tokens, logits] = [resident(kernels, x), kernels.allocate(x.rows, router.rows)];
  const [routing, out] = [createRouting(x.rows, router.rows, contest.topK), kernels.allocate(x.rows, x.cols)];
  return async () => {
    tokens.data.set(x.data);
    await kernels.matmul(logits, tokens, router);
    kernels.route(routing, logits, true);
    await kernels.experts(out, tokens, routing, experts);
    return [out.data.slice()];
  };
}

enterAs(async (entry) => {
  const kernels = await kernelsFor(entry);
  const { workload } = entry.contest;
  const isMixture = workload === "expert-mlp" || workload === "moe-block";
  return isMixture ? mixtureCall(kernels, entry) : rowCall(kernels, workload, entry);
});
