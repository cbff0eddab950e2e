// Every expected value was computed by PyTorch: python -m training.fixtures.kernels
import { createHash } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import fixture from "./fixtures/pytorch.json";
import type { Kernels } from "./kernels";
import { createMatrix } from "./matrix";
import { quantiseWeight } from "./quantised-weight";
import { createReferenceKernels } from "./reference";
import { attention } from "./reference/attention";
import { batchedExperts } from "./reference/batched-experts";
import { flashAttention } from "./reference/flash-attention";
import { quantise } from "./reference/quantise";
import { contiguous, interleaved, shardedExperts } from "./reference/sharded-experts";
import { createNodeKernels } from "./tuned/node";
import { weightOf } from "./weight";

function pattern(rows, cols, seed) {
  const value = (i) => (((31 * i * i + 17 * i + 101 * seed) % 1009) - 504) / 512;
  const values = Array.from({ length: rows * cols }, (_, i) => value(i) * (1 + (Math.floor(i / cols) % 3)));
  return createMatrix(rows, cols, values);
}

function weightToQuantise({ rows, cols }) {
  const ramp = (i) => 1 + Math.floor(i / cols / 128) + 2 * Math.floor((i % cols) / 128);
  return { rows, cols, data: pattern(rows, cols, 1).data.map((value, i) => value * ramp(i)) };
}

const asWeight = ({ rows, cols, data }) => weightOf(rows, cols, data);
const unwritten = (rows, cols) => createMatrix(rows, cols, Array(rows * cols).fill(Number.NaN));

function expectMatch({ data }, expected, tolerance = 1e-5) {
  expect(data).toHaveLength(expected.length);
  const gap = Math.max(...expected.map((value, i) => Math.abs(data[i] - value)));
  expect(gap).toBeLessThan(tolerance * Math.max(...expected.map(Math.abs)));
}

const referenceWith = (forms) => createReferenceKernels(undefined, forms);
const sharded = (placement) => async (out, x, routing, load) => {
  await shardedExperts(out, x, routing, load, placement);
};

const ENGINES = {
  reference: () => createReferenceKernels(),
  "reference, flash and batched": () =>
    referenceWith({ attention: flashAttention, mixExperts: batchedExperts }),
  "reference, small blocks and 2 cores": () =>
    referenceWith({
      attention: (...args) => flashAttention(...args, 7),
      mixExperts: sharded(interleaved(2)),
    }),
  "reference, 4 cores in runs": () => referenceWith({ attention, mixExperts: sharded(contiguous(4, 6)) }),
  tuned: () => createNodeKernels({ threads: 2, memoryBytes: 2 ** 24 }),
  "tuned, sharded": () => createNodeKernels({ threads: 2, sharedMemory: false, memoryBytes: 2 ** 24 }),
};

describe.each(Object.keys(ENGINES))("%s", (engine) => {
  let kernels: Kernels;
  beforeAll(async () => {
    kernels = await ENGINES[engine]();
    return () => kernels.dispose();
  });

  test.each(fixture.attention)("attention of $tokens tokens over $positions, window $window", (given) => {
    const { tokens, positions, heads, kvHeads, headDim, window } = given;
    const [keys, values] = [2, 3].map((seed) => pattern(positions, kvHeads * headDim, seed));
    const [out, q] = [unwritten(tokens, heads * headDim), pattern(tokens, heads * headDim, 1)];
    kernels.attention(out, q, keys, values, { headDim, window: window ?? undefined });
    expectMatch(out, given.out);
  });

  test.each(fixture.mixtures)(
    "experts with $name",
    async ({ count, hidden, width, chosen, out: expected }) => {
      const experts = Array.from({ length: count }, (_, expert) => ({
        gate: asWeight(pattern(width, hidden, 10 * expert + 3)),
        up: asWeight(pattern(width, hidden, 10 * expert + 4)),
        down: asWeight(pattern(hidden, width, 10 * expert + 5)),
      }));
      const [tokens, topK] = [chosen.length, chosen[0].length];
      const routing = {
        topK,
        experts: Int32Array.from(chosen.flat()),
        weights: pattern(tokens, topK, 2).data,
      };
      const out = unwritten(tokens, hidden);
      await kernels.experts(out, pattern(tokens, hidden, 1), routing, experts);
      expectMatch(out, expected);
    },
  );

  test.each(fixture.quantised)("a product with $format weights, scaled by $scaling", async (given) => {
    const out = unwritten(1, given.rows);
    await kernels.matmul(
      out,
      pattern(1, given.cols, 2),
      quantiseWeight(asWeight(weightToQuantise(given)), given),
    );
    // The tuned kernels round the inputs of INT8 weights to 16 bits.
    expectMatch(out, given.out, kernels.mode.engine === "tuned" && given.format === "int8" ? 1e-4 : 1e-5);
  });
});

test.each(fixture.quantised)("$format by $scaling gives PyTorch's very bytes", (given) => {
  const { codes } = quantise(weightToQuantise(given), given);
  expect(createHash("sha256").update(codes).digest("hex")).toBe(given.codesSha256);
});
