// The single-pass analyses, against the plain loops that define them.
import fc from "fast-check";
import { expect, test } from "vitest";
import { traceOf } from "../../tests/support/captures";
import { commonPaths } from "./flow";
import { repetition } from "./repetition";

/** [3 layers][20 tokens][up to 2 of 4 experts]. A token may skip a layer. */
const routings = fc.array(
  fc.array(fc.uniqueArray(fc.nat(3), { maxLength: 2 }), { minLength: 20, maxLength: 20 }),
  { minLength: 3, maxLength: 3 },
);

test("the commonest paths are those that counting every path finds", () => {
  const agrees = (layers: number[][][]) => {
    const trace = traceOf(4, layers);
    const paths = layers[0].map((_, token) => layers.map((rows) => rows[token][0]));
    const whole = paths.filter((path) => !path.includes(undefined as never)).map(String);
    const counted = [...new Set(whole)].map(
      (path) => [path, whole.filter((each) => each === path).length] as const,
    );
    expect(
      commonPaths(trace, trace.layers, 4).map(({ experts, tokens }) => [String(experts), tokens]),
    ).toEqual(counted.sort((a, b) => b[1] - a[1]).slice(0, 4));
  };
  fc.assert(fc.property(routings, agrees), { seed: 1 });
});

test("repetition at any distance compares each pair within a sequence", () => {
  const agrees = ([rows]: number[][][], distance: number) => {
    const trace = traceOf(4, [rows], { sequenceStarts: Uint32Array.of(0, 7) });
    const shares = rows.flatMap((later, token) => {
      const earlier = token - distance >= (token < 7 ? 0 : 7) ? rows[token - distance] : [];
      return later.length && earlier.length
        ? later.filter((id) => earlier.includes(id)).length / later.length
        : [];
    });
    const { pairs, overlap, anyShared } = repetition(trace, trace.layers[0], distance);
    expect([pairs, overlap * pairs, anyShared * pairs]).toEqual([
      shares.length,
      expect.closeTo(shares.reduce((sum, share) => sum + share, 0)),
      expect.closeTo(shares.filter(Boolean).length),
    ]);
  };
  fc.assert(fc.property(routings, fc.integer({ min: 1, max: 14 }), agrees), { seed: 1 });
});
