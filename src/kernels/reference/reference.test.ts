import { describe, expect, test } from "vitest";
import { createRouting } from "../kernels";
import { createMatrix } from "../matrix";
import { weightOf } from "../weight";
import { createReferenceKernels } from "./index";
import { dot } from "./matmul";
import { ropeCache } from "./rope";

// Expected values are worked by hand from the formulas.
const kernels = createReferenceKernels();
const rows = (...values) => createMatrix(values.length, values[0].length, values.flat());
const near = (values) => values.map((value) => expect.closeTo(value, 5));
const blank = (like) => createMatrix(like.rows, like.cols);

function apply(kernel, x, ...rest) {
  const out = blank(x);
  kernels[kernel](out, x, ...rest);
  return [...out.data];
}

describe("RMSNorm", () => {
  test("divides each row by its own root mean square, then stretches by gamma", () => {
    // The rows' root mean squares are 5 and 2.
    expect(apply("rmsNorm", rows([1, -7], [2, 2]), Float32Array.of(1, 10), 0)).toEqual(
      near([0.2, -14, 1, 10]),
    );
  });

  test("has epsilon inside the root", () => {
    expect(apply("rmsNorm", rows([3, 3], [0, 0]), Float32Array.of(1, 1), 16)).toEqual(near([0.6, 0.6, 0, 0]));
  });

  test("fused with the add, it normalises the sum and keeps it", () => {
    const [residual, out] = [rows([4, -3]), rows([0, 0])];
    kernels.addRmsNorm(out, residual, rows([-3, -4]), Float32Array.of(1, 1), 0);
    expect([...residual.data]).toEqual([1, -7]);
    expect([...out.data]).toEqual(near([0.2, -1.4]));
  });
});

test("SiLU is x × sigmoid(x), also far from zero", () => {
  const ln3 = Math.log(3);
  expect(apply("silu", rows([0, ln3, -ln3, 1000, -1000]))).toEqual(
    near([0, 0.75 * ln3, -0.25 * ln3, 1000, 0]),
  );
});

test("softmax survives logits that would overflow or underflow", () => {
  const x = rows([0, Math.log(3)], [5000, 5000], [-5000, -Infinity]);
  expect(apply("softmax", x)).toEqual(near([0.25, 0.75, 0.5, 0.5, 1, 0]));
});

describe("RoPE", () => {
  const turn = (head, position) => {
    const q = rows(head);
    kernels.rope(q, createMatrix(1, 0), ropeCache([position], Float32Array.of(1, 0.01)), 0);
    return q.data;
  };

  test("turns element 0 into the second half, not into its neighbour", () => {
    expect([...turn([1, 0, 0, 0], 1)]).toEqual(near([Math.cos(1), 0, Math.sin(1), 0]));
  });

  test("leaves a score that depends on distance and not on position", () => {
    const score = (at, from) => dot(turn([0.9, -0.4, 1.3, 0.2], at), turn([0.1, 1.5, -0.8, 0.6], from));
    expect(score(207, 203)).toBeCloseTo(score(4, 0), 5);
    expect(score(5, 0)).not.toBeCloseTo(score(4, 0), 1);
  });

  test("turns every head of both Q and K, from the first position given", () => {
    const [q, k] = [rows([1, 0, 0, 2]), rows([3, 0])];
    kernels.rope(q, k, ropeCache([0, 1], Float32Array.of(Math.PI / 2)), 1);
    expect([...q.data, ...k.data]).toEqual(near([0, 1, -2, 0, 0, 3]));
  });
});

describe("the router", () => {
  const route = (logits, topK, renormalise) => {
    const routing = createRouting(1, logits.length, topK);
    kernels.route(routing, rows(logits), renormalise);
    return { experts: [...routing.experts], weights: [...routing.weights] };
  };
  const logits = [1, 4, 2, 3].map(Math.log);

  test("keeps the best experts, best first, with their shares", () => {
    expect(route(logits, 2, false)).toEqual({ experts: [1, 3], weights: near([0.4, 0.3]) });
    expect(route(logits, 2, true)).toEqual({ experts: [1, 3], weights: near([4 / 7, 3 / 7]) });
  });

  test("gives a tie to the lower index", () => {
    expect(route([0, 5, 5, 5], 2, true).experts).toEqual([1, 2]);
  });

  test("prefers an expert whose share underflowed to one that is switched off", () => {
    expect(route([-Infinity, -Infinity, -900, 900], 2, true).experts).toEqual([3, 2]);
  });
});

test("matmul takes weights as [outputs, inputs], in FP32 or BF16", async () => {
  const bfloat16 = Uint16Array.of(0x3f80, 0x4000, 0xbf80, 0x3f00, 0, 0x4040);
  for (const values of [Float32Array.of(1, 2, -1, 0.5, 0, 3), bfloat16]) {
    const out = createMatrix(1, 3);
    await kernels.matmul(out, rows([10, 2]), weightOf(3, 2, values));
    expect([...out.data]).toEqual([14, -9, 6]);
  }
});

test("experts gate with SiLU, and are mixed by weight", async () => {
  const scalar = (value) => weightOf(1, 1, Float32Array.of(value));
  const expert = (up) => ({ gate: scalar(Math.log(3)), up: scalar(up), down: scalar(2) });
  const routing = createRouting(1, 3, 2);
  routing.experts.set([2, 0]);
  routing.weights.set([0.75, 0.25]);
  const out = rows([99]);
  await kernels.experts(out, rows([1]), routing, [expert(4), expert(1000), expert(-8)]);
  expect(out.data[0]).toBeCloseTo(2 * 0.75 * Math.log(3) * (0.75 * -8 + 0.25 * 4), 5);
});

describe("attention", () => {
  const values = rows([10, 1], [20, 2], [60, 3]);

  test("averages the past only, and neighbouring query heads share a KV head", () => {
    const out = apply("attention", createMatrix(3, 4), blank(values), values, { headDim: 1 });
    expect(out).toEqual(near([10, 10, 1, 1, 15, 15, 1.5, 1.5, 30, 30, 2, 2]));
  });

  test("sees no further back than its window", () => {
    expect(apply("attention", createMatrix(1, 2), blank(values), values, { headDim: 1, window: 2 })).toEqual(
      near([40, 2.5]),
    );
  });

  test("scales scores by the root of the head size", () => {
    const [keys, both] = [rows([0, 0, 0, 0], [2 * Math.log(3), 0, 0, 0]), rows([4, 0, 0, 0], [0, 4, 0, 0])];
    expect(apply("attention", rows([1, 0, 0, 0]), keys, both, { headDim: 4 })).toEqual(near([1, 3, 0, 0]));
  });
});

test("BF16 rounds to the nearest, a tie to even, and keeps NaN", () => {
  const step = 2 ** -7;
  const x = rows([1 + step / 2, 1 + 1.5 * step, 1 + 0.51 * step, -Math.PI, 3.4e38, Number.NaN]);
  kernels.roundToBfloat16(x);
  expect([...x.data]).toEqual([1, 1 + 2 * step, 1 + step, -3.140625, Infinity, Number.NaN]);
});

test("a wrong shape is refused by name", async () => {
  expect(() => apply("rmsNorm", rows([1, 2]), Float32Array.of(1), 0)).toThrow(
    "gamma must have 2 values, got 1",
  );
  expect(() => kernels.route(createRouting(1, 2, 3), rows([1, 2]), true)).toThrow("cannot choose 3 of 2");
  await expect(kernels.matmul(rows([0]), rows([1, 2]), weightOf(1, 1, Float32Array.of(1)))).rejects.toThrow(
    "weight must be 1 × 2",
  );
});
