import { setTimeout as sleep } from "node:timers/promises";
import { median, type Result } from "../report";
import { type Contest, type Contestant, parseEngine } from "./contest";

const ROUNDS = 9;
const TURN_MS = 30;
/** Long enough for the browser to optimise the hot code. */
const WARM_UP_MS = 200;
/** Thread pools spin for a while after their last job, which would slow the next engine. */
const REST_MS = 25;
/** The reference kernels take seconds, and are steady. */
const REFERENCE_ROUNDS = 2;

/** As a share of the largest output. Narrow formats round the weights, and some peers' the activations too. */
const TOLERANCES: Record<string, number> = { INT8: 0.04, FP8: 0.12, BF16: 0.02 };
const FP32_TOLERANCE = 1e-4;

async function check(
  engine: string,
  { workload }: Contest,
  contestant: Contestant,
): Promise<number | undefined> {
  const { library, variants } = parseEngine(engine);
  if (library === "roof") return undefined;
  const error = await contestant.error();
  if (!(error <= (TOLERANCES[variants[0]] ?? FP32_TOLERANCE))) {
    throw new Error(`${engine} got ${workload} wrong, by ${error} of the largest output`);
  }
  return error;
}

/** Checks every engine's outputs, then times the engines in turns. A different one opens each round. */
export async function race(
  contest: Contest,
  engines: readonly string[],
  enter: (engine: string, contest: Contest) => Promise<Contestant>,
): Promise<Result[]> {
  const { workload, tokens } = contest;
  console.error(`  ${workload}, ${tokens} token${tokens > 1 ? "s" : ""}`);
  const field = [];
  for (const engine of engines) {
    const contestant = await enter(engine, contest);
    const error = await check(engine, contest, contestant);
    if (engine !== "reference") await contestant.time(WARM_UP_MS);
    field.push({ engine, contestant, error, samples: [] as number[] });
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (let turn = 0; turn < field.length; turn++) {
      const { engine, contestant, samples } = field[(round + turn) % field.length];
      if (engine === "reference" && round >= REFERENCE_ROUNDS) continue;
      await sleep(REST_MS);
      samples.push(await contestant.time(TURN_MS));
    }
  }
  for (const { contestant } of field) await contestant.close();
  return field.map(({ engine, error, samples }) => ({
    workload,
    tokens,
    engine,
    medianMs: median(samples),
    fastestMs: Math.min(...samples),
    error,
  }));
}
