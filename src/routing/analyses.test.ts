import katex from "katex";
import { describe, expect, test } from "vitest";
import { totalsOf, traceOf } from "../../tests/support/captures";
import { uniformAt } from "../kernels/random";
import * as routing from ".";

const near = (values: number[], digits = 5) => values.map((value) => expect.closeTo(value, digits));

describe("balance", () => {
  test("worked by hand", () => {
    // Shares ½, ¼, ¼, 0 make 1.5 of 2 bits. The differences between all pairs sum to 24, over 2 × 4 × 8.
    expect(routing.balanceOf([4, 2, 2, 0])).toEqual({
      maxViolation: 1,
      entropy: expect.closeTo(0.75),
      gini: 0.375,
      unused: 1,
    });
    expect(routing.balanceOf([3, 3, 3])).toEqual({
      maxViolation: 0,
      entropy: expect.closeTo(1),
      gini: 0,
      unused: 0,
    });
    expect(routing.balanceOf([0, 0, 0, 9])).toEqual({ maxViolation: 3, entropy: 0, gini: 0.75, unused: 3 });
  });

  test("batches can each be skewed while the whole is even", () => {
    const trace = traceOf(2, [[[0], [0], [1], [1]]]);
    expect([2, 4].map((batch) => routing.batchMaxViolation(trace, trace.layers[0], batch))).toEqual([1, 0]);
  });

  test("chance for two tokens and two experts: half the time both pick the same", () => {
    const { maxViolation, entropy, gini, unused } = routing.balanceByChance(2, 2, 1, 4000);
    expect([maxViolation, entropy, 2 * gini, unused]).toEqual(near([0.5, 0.5, 0.5, 0.5], 1));
  });

  // Means of 4,000 draws of NumPy's multinomial distribution.
  test.each([
    [6000, 0.3987],
    [7000, 0.3666],
  ])("chance agrees with NumPy on both sides of its approximation: %i tokens", (tokens, maxViolation) => {
    expect(Math.abs(routing.balanceByChance(tokens, 128, 1, 400).maxViolation - maxViolation)).toBeLessThan(
      0.01,
    );
  });

  test("chance for a trillion tokens follows the mean of the largest of 128 normal values, 2.595", () => {
    const expected = 2.595 * Math.sqrt(((1 - 8 / 128) * 128) / 127 / (1e12 / 16));
    expect(routing.balanceByChance(1e12, 128, 8, 400).maxViolation / expected).toBeCloseTo(1, 1);
  });
});

describe("from logits", () => {
  const withProbabilities = (ids: number[][][], probabilities: number[][][]) => {
    const trace = traceOf(probabilities[0][0].length, ids);
    const logits = probabilities.map((rows) =>
      Float32Array.from(rows.flat(), (share) => Math.log(share) + 3),
    );
    return { ...trace, layers: trace.layers.map((layer, index) => ({ ...layer, logits: logits[index] })) };
  };

  test("confidence, worked by hand", () => {
    const trace = withProbabilities([[[1, 0]]], [[[0.25, 0.5, 0.125, 0.125]]]);
    const { leads, margins, topProbabilities, entropies } = routing.routerConfidence(trace, trace.layers[0]);
    expect([leads[0], margins?.[0], topProbabilities?.[0], entropies?.[0]]).toEqual(
      near([Math.LN2, Math.LN2, 0.5, 1.75 / 2]),
    );
  });

  test("weights give the lead but no margin, and ids alone neither", () => {
    const trace = traceOf(4, [[[1, 0]]], {}, [[[0.8, 0.2]]]);
    expect(routing.routerConfidence(trace, trace.layers[0])).toEqual({ leads: Float32Array.of(Math.log(4)) });
    expect(() => routing.routerConfidence(trace, { ...trace.layers[0], weights: undefined })).toThrow(
      "lacks the router's logits or weights",
    );
  });

  test("the balancing loss is top-k when even, and pooling hides opposite skews", () => {
    const even = withProbabilities(
      [
        [
          [0, 1],
          [2, 3],
        ],
      ],
      [
        [
          [0.3, 0.3, 0.2, 0.2],
          [0.2, 0.2, 0.3, 0.3],
        ],
      ],
    );
    expect(routing.balancingLoss(even, even.layers[0])).toBeCloseTo(2);
    const skewed = withProbabilities([[[0]], [[1]]], [[[0.9, 0.1]], [[0.1, 0.9]]]);
    expect([skewed.layers[0], skewed.layers].map((layers) => routing.balancingLoss(skewed, layers))).toEqual(
      near([1.8, 1]),
    );
  });

  test("a histogram counts only what is finite", () => {
    const bins = routing.histogram(Float32Array.of(0.5, 1, 3, 4, Number.NaN, Infinity), 2);
    expect(bins).toEqual([
      { from: 0, to: 2, count: 2 },
      { from: 2, to: 4, count: 2 },
    ]);
  });
});

describe("co-activation", () => {
  test("worked by hand", () => {
    const trace = traceOf(4, [[[0, 1], [1, 0], [0, 2], [2, 3], []]]);
    const found = routing.coactivation(trace, trace.layers[0]);
    expect([found.together[1], found.together[4], found.together[3]]).toEqual([2, 2, 0]);
    expect([found.conditional[1], found.conditional[4], found.lift[1], found.lift[11]]).toEqual(
      near([2 / 3, 1, 4 / 3, 2]),
    );
    expect(routing.strongestPairs(found, 1)).toEqual([
      { experts: [0, 1], tokens: 2, lift: expect.closeTo(4 / 3) },
    ]);
  });

  test("a pair that totals do not list is unknown", () => {
    const totals = totalsOf([[3, 2, 2, 1]], 2);
    const trace = { ...totals, layers: [{ ...totals.layers[0], pairs: Float64Array.of(0, 1, 2) }] };
    const { lift } = routing.coactivation(trace, trace.layers[0]);
    expect([lift[4], lift[2]]).toEqual([expect.closeTo(4 / 3), Number.NaN]);
  });

  test("two triangles joined by one edge are two clusters, with modularity 5/14", () => {
    const trace = traceOf(7, [
      [
        [0, 2],
        [2, 4],
        [4, 0],
        [1, 3],
        [3, 5],
        [5, 1],
        [4, 5],
      ],
    ]);
    const { clusters, order, modularity } = routing.clusterExperts(
      routing.coactivation(trace, trace.layers[0]),
    );
    expect(clusters.map((cluster) => cluster.join()).sort()).toEqual(["4,0,2", "5,1,3"]);
    expect([order.length, order.at(-1), modularity]).toEqual([7, 6, expect.closeTo(5 / 14)]);
  });
});

describe("paths", () => {
  const trace = traceOf(3, [
    [[0], [1], [0], [1], [2]],
    [[2], [0], [2], [0], []],
    [[1], [1], [1], [2], [0]],
  ]);
  const [first, second] = trace.layers;

  test("a choice that fixes the next, of two alike, tells one bit", () => {
    const { counts, tokens, information } = routing.transitions(trace, first, second);
    expect([Array.from(counts), tokens, information]).toEqual([[0, 0, 2, 2, 0, 0, 0, 0, 0], 4, 1]);
  });

  test("shuffling a long sample removes what it tells", () => {
    const rows = Array.from({ length: 4000 }, (_, token) => [token % 4]);
    const long = traceOf(4, [rows, rows]);
    const { information, informationByChance } = routing.transitions(long, long.layers[0], long.layers[1]);
    expect([information, informationByChance]).toEqual(near([2, 0], 2));
  });

  test("paths and links leave out a token that skips a layer", () => {
    expect(routing.commonPaths(trace, trace.layers, 2)).toEqual([
      { experts: [0, 2, 1], tokens: 2, share: 0.5, example: 0 },
      { experts: [1, 0, 1], tokens: 1, share: 0.25, example: 1 },
    ]);
    expect(routing.firstChoiceFlow(trace).map(({ tokens }) => tokens)).toEqual([2, 2, 2, 1, 1]);
  });
});

describe("repetition", () => {
  test("worked by hand, and never across sequences", () => {
    const trace = traceOf(
      4,
      [
        [
          [0, 1],
          [0, 2],
          [1, 3],
          [1, 3],
          [3, 1],
        ],
      ],
      { sequenceStarts: Uint32Array.of(0, 3) },
    );
    // Loads 2, 4, 1, 3 give 2 + 12 + 0 + 6 shared choices over 20 ordered pairs of tokens with 2 each.
    expect(routing.repetition(trace, trace.layers[0])).toMatchObject({
      pairs: 3,
      sameFirst: 1 / 3,
      anyShared: 2 / 3,
      overlap: 0.5,
      overlapByLoad: 0.5,
    });
    expect(routing.repetition(trace, trace.layers[0], 2)).toMatchObject({
      pairs: 1,
      sameFirst: 0,
      overlap: 0.5,
    });
  });

  test("chance for 2 of 8 is Mixtral's 12.5% and 46%", () => {
    expect(routing.repeatsByChance(8, 2)).toEqual({
      sameFirst: 0.125,
      anyShared: expect.closeTo(13 / 28),
      overlap: 0.25,
    });
    expect(routing.repeatsByChance(4, 3).anyShared).toBe(1);
  });
});

describe("specialisation", () => {
  const trace = traceOf(
    4,
    [
      [
        [0, 1],
        [0, 1],
        [2, 3],
        [2, 3],
      ],
      [
        [0, 1],
        [0, 2],
        [0, 3],
        [1, 3],
      ],
    ],
    {
      labels: routing.labelsFrom(["code", "code", "prose", "prose"]),
      tokenTexts: ["a", "b", "a", "a"],
    },
  );

  test("by kind of text", () => {
    const { labels, information } = routing.specialisationByLabel(trace, trace.layers[0]);
    expect([labels[0], information]).toEqual([
      { label: "code", tokens: 2, shares: [1, 1, 0, 0], divergence: 1 },
      1,
    ]);
    expect(routing.specialisationByLabel(trace, trace.layers[1]).labels[1].shares).toEqual([0.5, 0.5, 0, 1]);
  });

  test("by token, and by the token predicted", () => {
    const uses = (options: routing.TokenOptions) =>
      routing.specialisationByToken(trace, trace.layers[1], options);
    expect(uses({ expert: 0 })).toEqual([{ text: "a", example: 0, expert: 0, occurrences: 3, share: 2 / 3 }]);
    expect(uses({ by: "next", leastOccurrences: 2 })).toEqual([
      { text: "a", example: 2, expert: 0, occurrences: 2, share: 1 },
    ]);
  });
});

describe("two traces", () => {
  const tokens = (...ids: number[]) => ({ tokenIds: Int32Array.from(ids) });
  const before = traceOf(
    4,
    [
      [
        [0, 1],
        [0, 1],
      ],
      [
        [0, 1],
        [2, 3],
      ],
    ],
    tokens(7, 8),
  );
  const after = traceOf(
    4,
    [
      [
        [1, 0],
        [0, 1],
      ],
      [
        [0, 1],
        [2, 0],
      ],
    ],
    tokens(7, 8),
  );

  test("with the same tokens: what changed, and where", () => {
    const { alignment, layers, changedLayers, firstChangedLayer } = routing.compareTraces(before, after);
    expect([alignment, changedLayers, firstChangedLayer]).toEqual([
      "same",
      Uint16Array.of(0, 1),
      Int32Array.of(-1, 1),
    ]);
    expect(layers[0]).toMatchObject({
      divergence: 0,
      agreement: { overlap: 1, changedSets: 0, changedFirst: 0.5 },
    });
    expect(layers[1]).toMatchObject({
      shifts: [0.25, 0, 0, -0.25],
      agreement: { overlap: 0.75, changedSets: 0.5, changedFirst: 0 },
    });
    expect(routing.routingChanges(before, after)).toEqual([{ layer: 1, token: 1, dropped: [3], added: [0] }]);
  });

  test("with other tokens, only as far as they agree", () => {
    const alignmentWith = (other: routing.RoutingTrace) => {
      const { alignment, alignedTokens } = routing.compareTraces(before, other);
      return [alignment, alignedTokens];
    };
    expect(alignmentWith({ ...after, ...tokens(7, 9) })).toEqual(["prefix", 1]);
    expect(alignmentWith({ ...after, ...tokens(1, 8) })).toEqual(["none", 0]);
    expect(alignmentWith({ ...after, tokenIds: undefined })).toEqual(["assumed", 2]);
    expect(routing.compareTraces(before, totalsOf([[0, 0, 5, 5]])).layers).toMatchObject([
      { divergence: 1, agreement: undefined },
    ]);
    expect(() => routing.compareTraces(before, totalsOf([[1, 1]]))).toThrow("4 experts and the other 2");
  });

  test("two samples of one router differ by about the chance figure", () => {
    const draws = Array.from({ length: 2 * 60 * 400 }, (_, draw) => Math.floor(16 * uniformAt(1, draw)));
    const sample = (first: number) =>
      traceOf(
        16,
        Array.from({ length: 60 }, (_, layer) =>
          draws.slice((first + layer) * 400, (first + layer + 1) * 400).map((id) => [id]),
        ),
      );
    const { layers } = routing.compareTraces(sample(0), sample(60));
    const ratios = layers.map(({ divergence, divergenceByChance = 0 }) => divergence / divergenceByChance);
    expect(Math.abs(ratios.reduce((sum, ratio) => sum + ratio) / 60 - 1)).toBeLessThan(0.15);
  });

  test("prefill against decode", () => {
    const { layers } = routing.comparePhases({ ...before, phases: Uint8Array.of(0, 1) });
    expect(layers.map(({ divergence }) => divergence)).toEqual([0, 1]);
  });
});

test("every formula can be typeset", () => {
  for (const { tex } of Object.values(routing.FORMULAS))
    expect(katex.renderToString(tex, { strict: true })).toContain("<math");
});
