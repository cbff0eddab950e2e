import { describe, expect, test } from "vitest";
import { IDS, totalsOf, traceOf } from "../../../tests/support/captures";
import { labelsFrom, type RoutingTrace } from "../../routing";
import type { AnalysisName, ArgsOf } from "./analyses";
import { TraceService } from "./service";

const ALL = { id: "trace", part: "all" };
const ARGS: { [Name in AnalysisName]: ArgsOf<Name> } = {
  allLayers: undefined,
  layerLoad: { batchTokens: 2 },
  lossByLayer: undefined,
  tokenWindow: { start: 99 },
  pairs: { measure: "lift" },
  paths: undefined,
  repeats: { distance: 1, readsAll: false },
  confidence: { within: 0.1 },
  kinds: undefined,
  words: { by: "next", leastOccurrences: 1, anyExpert: true },
  comparison: { first: ALL, second: { ...ALL, part: "second half" } },
  capacity: { factor: 1.1, batchTokens: Infinity },
  layerCache: { replaysMore: false },
  sharedCache: { replaysMore: true },
  placement: { devices: 8, sparesADevice: 2, batchTokens: 1, holdsOut: true },
  pruning: { holdsOut: true },
  tiles: { batchTokens: 512 },
};

function holding(trace: RoutingTrace): TraceService {
  const service = new TraceService();
  service.hold(ALL.id, trace);
  return service;
}

describe.each(
  Object.entries({
    "one token and one expert": traceOf(1, [[[0]]]),
    "a layer that half of the tokens skip": traceOf(4, [[[], [], [0, 1], [2]], IDS[0].concat([[1, 2]])]),
    "totals without a top-k": totalsOf([[3, 0, 5]]),
    shares: totalsOf([[0.25, 0.75]], 1),
    "5,000 experts": traceOf(5000, IDS),
  }),
)("a trace of %s", (_, trace) => {
  test.each(["all", "first half"])(
    "answers every question about %s of it, or says what it lacks",
    async (part) => {
      const service = holding(trace);
      for (const [name, args] of Object.entries(ARGS)) {
        const question = { name: name as AnalysisName, args, view: { ...ALL, part }, layer: 0, expert: 9999 };
        const outcome = await service.ask(question).then(
          ({ focus }) => `expert ${focus.expert}`,
          (error) => `${error.name}: ${error.message}`,
        );
        expect(outcome, name).toMatch(
          new RegExp(
            `^expert ${trace.expertCount - 1}$|^(Unavailable|RangeError): (This trace|None of|Both sides|No seq|A table)`,
          ),
        );
      }
    },
  );
});

test("repetition samples the whole length of a long trace, and reads all of it when asked", async () => {
  // Neighbours always agree in the first half, and never in the second.
  const rows = Array.from({ length: 20_000 }, (_, token) => [token < 10_000 ? 0 : token % 2]);
  const service = holding(traceOf(2, [rows]));
  for (const [readsAll, tokensRead] of [
    [false, 8192],
    [true, 20_000],
  ]) {
    const { result } = await service.ask({
      name: "repeats",
      args: { distance: 1, readsAll },
      view: ALL,
      layer: 0,
    });
    expect(result).toMatchObject({ tokensRead, layers: [{ overlap: expect.closeTo(0.5, 3) }] });
  }
});

test("the sample of one kind of text holds no token of another", async () => {
  // Neighbours always agree in prose, and never in code. The kinds take turns, in texts of uneven length.
  const kinds = Array.from({ length: 40_000 }, (_, token) => (token % 1700 < 600 ? "prose" : "code"));
  const rows = kinds.map((kind, token) => [kind === "prose" ? 0 : token % 2]);
  const service = holding(traceOf(2, [rows], { labels: labelsFrom(kinds) }));
  for (const [kind, overlap] of Object.entries({ prose: 1, code: 0 })) {
    const [args, view] = [
      { distance: 1, readsAll: false },
      { ...ALL, part: `label ${kind}` },
    ];
    const { result } = await service.ask({ name: "repeats", args, view, layer: 0 });
    expect(result).toMatchObject({ tokensRead: 8192, layers: [{ overlap }] });
  }
});

test("a trace that is read again under the same id is not answered from memory", async () => {
  const service = holding(traceOf(4, IDS));
  const loads = async (part: string) => {
    const { result } = await service.ask({
      name: "allLayers",
      args: undefined,
      view: { ...ALL, part },
      layer: 0,
    });
    return (result as { layers: { loads: number[] }[] }).layers[0].loads;
  };
  expect(await loads("all")).toEqual([2, 1, 1, 2]);
  service.hold(ALL.id, traceOf(5, IDS, { labels: labelsFrom(["a", "b", "a"]) }));
  expect([await loads("all"), await loads("label a")]).toEqual([
    [2, 1, 1, 2, 0],
    [1, 1, 0, 2, 0],
  ]);
});
