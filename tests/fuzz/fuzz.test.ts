// For a long round: FUZZ_RUNS=20000 FUZZ_SEED=2 npx vitest run tests/fuzz
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { checkRefusal } from "./target";

const { FUZZ_RUNS = "400", FUZZ_SEED = "1" } = process.env;
const MOST_BYTES = 2 ** 30;
const HANG_MS = 30_000;
const TARGETS = readdirSync("tests/fuzz/targets").map((file) => file.replace(/\.ts$/, ""));

test.each(TARGETS)("damaged %s open, or are refused clearly", { timeout: 0 }, async (name) => {
  const heap = `--max-old-space-size=${MOST_BYTES / 2 ** 20}`;
  const args = [heap, "--import", "tsx", "tests/fuzz/round.ts", name, FUZZ_RUNS, FUZZ_SEED];
  const round = spawn(process.execPath, args);
  const [closed, complaints] = [once(round, "close"), text(round.stderr)];
  const watchdog = setTimeout(() => round.kill("SIGKILL"), HANG_MS);

  let last = { input: "none", refused: 0 };
  try {
    for await (const line of createInterface(round.stdout)) {
      watchdog.refresh();
      const next = JSON.parse(line);
      expect(next.peakBytes, `Memory after ${last.input}`).toBeLessThan(MOST_BYTES);
      last = next;
    }
    const [status, signal] = await closed;
    expect(signal, `Hung or crashed on ${last.input}`).toBeNull();
    expect(status, await complaints).toBe(0);
  } finally {
    clearTimeout(watchdog);
    round.kill("SIGKILL");
  }
  // Damage that is always or never noticed would test next to nothing.
  expect(last.refused).toBeGreaterThan(0);
  expect(last.refused).toBeLessThan(Number(FUZZ_RUNS));
});

test.each([() => [][0].name, () => new Array(-1), () => new DataView(new ArrayBuffer(1)).getInt32(0)])(
  "an accident of the engine's does not pass for a refusal (%#)",
  async (trip) => {
    const error = await Promise.resolve()
      .then(trip)
      .catch((thrown) => thrown);
    expect(() => checkRefusal(error, {})).toThrow("Not a clear refusal");
  },
);
