// Opening and analysing a long trace. Files are opened by the built command, as a person would.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { inPackage } from "../../src/cli/package-folder";
import { sourceAt } from "../../src/cli/stats/source";
import { uniformAt } from "../../src/kernels/random";
import * as routing from "../../src/routing";
import { median, type Report, type Result, type Target } from "../report";

const [TOKENS, LAYERS, EXPERTS, TOP_K] = [100_000, 48, 128, 8];
/** Text is far larger than binary: this many tokens make files of 20 to 100 MB. */
const TEXT_TOKENS = 10_000;
const PROMPT_TOKENS = 500;

/** Skewed like a real router: low ids are favourites. */
function makeTrace(tokenCount: number): routing.RoutingTrace {
  const layers = Array.from({ length: LAYERS }, (_, layer) => {
    const experts = new Uint16Array(tokenCount * TOP_K);
    const weights = new Float32Array(experts.length);
    for (let at = 0; at < experts.length; at++) {
      const rank = at % TOP_K;
      const draw = uniformAt(layer, at);
      // Each rank draws from experts of its own, so none repeats.
      experts[at] =
        Math.floor(draw * draw * (EXPERTS / TOP_K)) * TOP_K + ((rank + Math.floor(at / TOP_K)) % TOP_K);
      weights[at] = (TOP_K - rank + draw) / 40;
    }
    return { layer, experts, weights };
  });
  const prompts = Math.ceil(tokenCount / PROMPT_TOKENS);
  return {
    expertCount: EXPERTS,
    topK: TOP_K,
    tokenCount,
    tokenIds: Int32Array.from({ length: tokenCount }, (_, token) => 50_000 ** uniformAt(LAYERS, token)),
    sequenceStarts: Uint32Array.from({ length: prompts }, (_, prompt) => prompt * PROMPT_TOKENS),
    labels: routing.labelsFrom(
      Array.from({ length: tokenCount }, (_, token) => `kind ${Math.floor(token / PROMPT_TOKENS) % 4}`),
    ),
    layers,
  };
}

type Parts = Iterable<string | Uint8Array>;

/** [tokens, layers, top-k] in int64, as PyTorch saves ids. */
function* asNpy({ tokenCount, layers }: routing.RoutingTrace): Parts {
  const header = `{'descr': '<i8', 'fortran_order': False, 'shape': (${tokenCount}, ${LAYERS}, ${TOP_K}), }`;
  yield Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, "latin1");
  const halves = new Int32Array(2 * tokenCount * LAYERS * TOP_K);
  for (const { layer, experts } of layers) {
    for (let at = 0; at < experts.length; at++) {
      halves[2 * ((Math.floor(at / TOP_K) * LAYERS + layer) * TOP_K + (at % TOP_K))] = experts[at];
    }
  }
  yield new Uint8Array(halves.buffer);
}

function textFormat(
  start: string,
  ofToken: (token: number, layers: { ids: number[]; weights: number[] }[]) => string,
  end = "",
) {
  return function* ({ tokenCount, layers }: routing.RoutingTrace): Parts {
    yield start;
    for (let token = 0; token < tokenCount; token++) {
      const row = (values: Uint16Array | Float32Array = new Float32Array()) =>
        Array.from(
          values.subarray(token * TOP_K, (token + 1) * TOP_K),
          (value) => Math.round(value * 1e6) / 1e6,
        );
      yield ofToken(
        token,
        layers.map(({ experts, weights }) => ({ ids: row(experts), weights: row(weights) })),
      );
    }
    yield end;
  };
}

const numbered = (name: string) => Array.from({ length: TOP_K }, (_, rank) => `${name}_${rank}`);
const comma = (token: number) => (token > 0 ? "," : "");

const TEXT_FORMATS = {
  "long CSV": textFormat("token,layer,rank,expert,weight\n", (token, layers) =>
    layers
      .flatMap(({ ids, weights }, layer) =>
        ids.map((id, rank) => `${token},${layer},${rank},${id},${weights[rank]}\n`),
      )
      .join(""),
  ),
  "wide CSV": textFormat(`token,layer,${numbered("expert")},${numbered("weight")}\n`, (token, layers) =>
    layers.map(({ ids, weights }, layer) => `${token},${layer},${ids},${weights}\n`).join(""),
  ),
  "CSV of lists": textFormat("token,layer,experts,weights\n", (token, layers) =>
    layers
      .map(({ ids, weights }, layer) => `${token},${layer},"[${ids.join(", ")}]","[${weights.join(", ")}]"\n`)
      .join(""),
  ),
  JSONL: textFormat("", (token, layers) =>
    layers
      .map(
        ({ ids, weights }, layer) =>
          `${JSON.stringify({ token_idx: token, layer, topk_ids: ids, topk_weights: weights })}\n`,
      )
      .join(""),
  ),
  "nested JSON": textFormat(
    '{"router_data": {',
    (token, layers) => {
      const members = layers.map(
        ({ ids, weights }, layer) =>
          `"layer_${layer}": {"selected_experts": [${ids}], "selected_probs": [${weights}]}`,
      );
      return `${comma(token)}"token_${token}": {${members}}`;
    },
    "}}",
  ),
  "JSON array": textFormat(
    '{"routed_experts": [',
    (token, layers) => `${comma(token)}[${layers.map(({ ids }) => `[${ids.join(", ")}]`).join(", ")}]`,
    "]}",
  ),
};

async function medianMs(repeats: number, work: (repeat: number) => unknown): Promise<number> {
  const times: number[] = [];
  for (let repeat = 0; repeat < repeats; repeat++) {
    const start = performance.now();
    await work(repeat);
    times.push(performance.now() - start);
  }
  return median(times);
}

/** The whole of `moe-lab stats` in a process of its own, which prints its peak memory as it leaves. */
async function runStats(path: string): Promise<{ seconds: number; megabytes: number }> {
  const report = "data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))";
  const command = ["--import", report, inPackage("dist", "node", "cli.js"), "stats", path, "--json"];
  const start = performance.now();
  const { stderr } = await promisify(execFile)(process.execPath, command);
  return {
    seconds: (performance.now() - start) / 1000,
    megabytes: (Number(stderr.trim().split("\n").at(-1)) * 1024) / 1e6,
  };
}

/** What a view computes when the layer or the selection changes. */
function viewsOf(trace: routing.RoutingTrace): Record<string, (layer: routing.TraceLayer) => unknown> {
  const onward = ({ layer }: routing.TraceLayer) => trace.layers.slice(layer, layer + 4);
  return {
    balance: (layer) => routing.balanceByLayer(routing.selectLayer(trace, layer)),
    "co-activation and clusters": (layer) => routing.clusterExperts(routing.coactivation(trace, layer)),
    paths: (layer) => [
      routing.transitions(trace, layer, onward(layer)[1]),
      routing.commonPaths(trace, onward(layer)),
    ],
    repetition: (layer) => routing.repetition(trace, layer),
    confidence: (layer) => routing.nearTies(routing.routerConfidence(trace, layer).leads),
    specialisation: (layer) => [
      routing.specialisationByLabel(trace, layer),
      routing.specialisationByToken(trace, layer),
    ],
    capacity: (layer) => routing.droppedByCapacity(trace, layer, { batchTokens: 4096 }),
    cache: (layer) => routing.cacheHitRates(trace, layer),
    placement: (layer) => routing.comparePlacements(trace, layer, { devices: 8, batchTokens: 4096 }),
    pruning: (layer) => routing.pruningCurve(trace, layer),
    "tile fill": (layer) => routing.tileFill(trace, layer, { batchTokens: 128 }),
    "selection, one layer": (layer) =>
      routing.selectTokens(routing.selectLayer(trace, layer), { label: "kind 1" }),
    "selection, map of all layers": () => routing.loadMap(trace, { label: "kind 1" }),
  };
}

export async function run(): Promise<Report> {
  const results: Result[] = [];
  const targets: Target[] = [];
  const folder = mkdtempSync(join(tmpdir(), "moe-lab-bench-"));
  const path = join(folder, "trace");
  const record = (workload: string, tokens: number, time: number) => {
    results.push({ workload, tokens, engine: "moe-lab", medianMs: time });
    return time;
  };
  async function timeOpening(format: string, parts: Parts, tokens: number): Promise<number> {
    await writeFile(path, parts);
    const time = await medianMs(3, async () => {
      const { trace } = await routing.openTrace(await sourceAt(path));
      if (trace.tokenCount !== tokens) throw new Error(`${format} opened with ${trace.tokenCount} tokens`);
    });
    return record(`open a trace: ${format}`, tokens, time);
  }
  const growth = (what: string, small: number, large: number) =>
    targets.push({
      name: `${what}: time for ten times the input`,
      measured: large / small,
      unit: "×",
      atMost: 12,
    });

  try {
    const [short, medium, long] = [TEXT_TOKENS / 10, TEXT_TOKENS, TOKENS].map(makeTrace);
    for (const [format, write] of Object.entries({ "moe-lab trace": routing.encodeTrace, ".npy": asNpy })) {
      growth(
        format,
        await timeOpening(format, write(medium), TEXT_TOKENS),
        await timeOpening(format, write(long), TOKENS),
      );
      const { seconds, megabytes } = await runStats(path);
      targets.push(
        { name: `stats of 100,000 × 48 × 8 as ${format}: time`, measured: seconds, unit: "s", atMost: 5 },
        {
          name: `stats of 100,000 × 48 × 8 as ${format}: peak memory`,
          measured: megabytes,
          unit: "MB",
          atMost: 1000,
        },
      );
    }
    for (const [format, write] of Object.entries(TEXT_FORMATS)) {
      const small = await timeOpening(format, write(short), short.tokenCount);
      const large = await timeOpening(format, write(medium), medium.tokenCount);
      targets.push({
        name: `${format}: reading speed`,
        measured: statSync(path).size / 1000 / large,
        unit: "MB/s",
        atLeast: 30,
      });
      growth(format, small, large);
    }

    const [smallTimes, largeTimes]: number[][] = [[], []];
    for (const [trace, times] of [
      [medium, smallTimes],
      [long, largeTimes],
    ] as const) {
      for (const [view, compute] of Object.entries(viewsOf(trace))) {
        times.push(
          record(
            `analyse: ${view}`,
            trace.tokenCount,
            await medianMs(5, (layer) => compute(trace.layers[layer])),
          ),
        );
      }
    }
    const sum = (times: number[]) => times.reduce((all, time) => all + time);
    targets.push({
      name: "slowest analysis after a change of layer or selection",
      measured: Math.max(...largeTimes),
      unit: "ms",
      atMost: 100,
    });
    growth("all analyses", sum(smallTimes), sum(largeTimes));
    record("compare two traces", TOKENS, await medianMs(3, () => routing.compareTraces(long, long)));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return { results, targets };
}
