// The built server on the real simulator: how soon a run is heard from, and 200 clients streaming at once.
import { findPython } from "../../server/python/environment";
import { median, type Report } from "../report";
import { withServer } from "../serve";

const CLIENTS = 200;
/** Four clients share each run. Every run returns its instruction record, the largest event that there is. */
const DIFFERENT_RUNS = 50;

interface Opened {
  readonly id: string;
  readonly firstEventMs: number;
  /** The whole stream, once it has ended. */
  readonly ended: Promise<string>;
}

/** Resolves at the run's first event. */
async function open(url: string, request: object): Promise<Opened> {
  const start = performance.now();
  const accepted = await fetch(`${url}api/runs`, { method: "POST", body: JSON.stringify(request) });
  if (accepted.status !== 202) throw new Error(await accepted.text());
  const { id } = await accepted.json();
  const response = await fetch(`${url}api/runs/${id}/events`);
  const ended = response.clone().text();
  await response.body?.getReader().read();
  return { id, firstEventMs: performance.now() - start, ended };
}

/** Gaps in the numbering, and each kind of event that every successful run has and this one lacks. */
function lostEvents(stream: string): number {
  const ids = Array.from(stream.matchAll(/^id: (\d+)$/gm), ([, id]) => Number(id));
  const absent = ["queued", "progress", "timing", "done"].filter(
    (kind) => !stream.includes(`\nevent: ${kind}\n`),
  );
  return Math.max(0, ...ids) - new Set(ids).size + absent.length;
}

async function load(url: string): Promise<{ firstEventMs: number[]; lost: number }> {
  // This loads our own HTTP client, which is no part of the server's time.
  await (await fetch(url)).text();
  const firstEventMs: number[] = [];
  for (let seed = 0; seed < 10; seed++) {
    const opened = await open(url, { kernel: "rmsnorm", tokens: 1, seed });
    firstEventMs.push(opened.firstEventMs);
    await opened.ended;
  }

  // A long CPU timing holds the queue until every client is connected.
  const blocker = await open(url, { kernel: "attention", tokens: 8192, backend: "cpu" });
  const crowd = await Promise.all(
    Array.from({ length: CLIENTS }, (_, client) =>
      open(url, { kernel: "rmsnorm", tokens: 128, tileRows: 2, seed: client % DIFFERENT_RUNS, record: true }),
    ),
  );
  const latecomer = await open(url, { kernel: "silu", tokens: 1 });
  firstEventMs.push(latecomer.firstEventMs);
  await fetch(`${url}api/runs/${blocker.id}`, { method: "DELETE" });
  const streams = await Promise.all([...crowd, latecomer].map(({ ended }) => ended));
  return { firstEventMs, lost: streams.reduce((sum, stream) => sum + lostEvents(stream), 0) };
}

export async function run(): Promise<Report> {
  await findPython("trainium", { setUp: true, onSetUp: console.error });
  const { result, megabytes } = await withServer({}, load);
  const { firstEventMs, lost } = result;
  return {
    results: [
      { workload: "first event of a run", tokens: 1, engine: "moe-lab", medianMs: median(firstEventMs) },
    ],
    targets: [
      { name: "first event, slowest of 11", measured: Math.max(...firstEventMs), unit: "ms", atMost: 200 },
      { name: `${CLIENTS} clients: lost`, measured: lost, unit: "events", atMost: 0 },
      { name: `${CLIENTS} clients: server's peak`, measured: megabytes, unit: "MB", atMost: 300 },
    ],
  };
}
