import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { scratchFolder } from "../../tests/support/cli";
import { modelled, resultOf } from "../../tests/support/runs";
import { runTask } from "./protocol";

const TASK = { workload: resultOf({}).workload, record: false, roofs: false };

/** Runs the task on a "Python" that is this JavaScript. */
function runOn(script: string, signal = new AbortController().signal) {
  const executable = join(scratchFolder(), "python");
  writeFileSync(executable, `#!${process.execPath}\n${script}`, { mode: 0o755 });
  return runTask({ executable, packageFolder: "." }, "simulator", TASK, { signal, onProgress() {} });
}

const say = (event: object) => `console.log(${JSON.stringify(JSON.stringify(event))});`;
const result = (timing) => ({ type: "result", version: 1, timings: [timing], maxDiff: 0, novelty: true });

test("a result is taken, and fields that we do not know are ignored", async () => {
  expect(await runOn(say(result(modelled(3))))).toMatchObject({
    engine: "simulator",
    timings: [modelled(3)],
  });
});

test.each([
  [
    "refuses",
    `${say({ type: "error", code: "refused", message: "SBUF is full" })}process.exit(1)`,
    /^SBUF is full$/,
  ],
  [
    "crashes",
    'console.error("Traceback\\nMemoryError"); process.exit(3)',
    /exited with status 3: MemoryError/,
  ],
  ["is killed", 'process.kill(process.pid, "SIGKILL")', /killed by SIGKILL/],
  ["says nothing", "", /no result/],
  ["prints rubbish and stays", 'console.log("hello"); setInterval(() => {}, 1000)', /no event: hello/],
  ["never stops printing", 'setInterval(() => process.stdout.write("x".repeat(2e6)))', /more than 16 MB/],
  ["gives a negative time", say(result(modelled(-1))), /timings.0.microseconds/],
  ["passes a model off as measured", say(result({ ...modelled(1), source: "measured" })), /must be modelled/],
])("a Python that %s fails the run with the reason", async (_, script, message) => {
  await expect(runOn(script)).rejects.toThrow(message);
});

test("a Python that ignores SIGTERM is dead by the time that cancelling returns", async () => {
  const pidFile = join(scratchFolder(), "pid");
  const cancelling = new AbortController();
  const running = runOn(
    `process.on("SIGTERM", () => {}); setInterval(() => {}, 1000);
     require("fs").writeFileSync(${JSON.stringify(pidFile)}, String(process.pid));`,
    cancelling.signal,
  );
  const pid = await vi.waitUntil(() => existsSync(pidFile) && Number(readFileSync(pidFile, "utf8")), 10_000);
  cancelling.abort(new Error("stop"));
  await expect(running).rejects.toThrow("stop");
  expect(() => process.kill(pid, 0)).toThrow("ESRCH");
});
