import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { moeLab, scratchFolder } from "../support/cli";

/** The example in the contest's README: 10× less latency, 2× the throughput and a ratio of 0.85 give 37. */
const EXAMPLE = "--latency 100 --base-latency 1000 --throughput 120 --base-throughput 60".split(" ");

function saved(name: string, text: string): string {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

test("flags give equation 7, with the plain speed-up beside it", async () => {
  const json = await moeLab("score", ...EXAMPLE, "--nki-ratio", "0.85", "--json");
  expect(JSON.parse(json.stdout)).toMatchObject({ score: 37, speedUp: 10 });
  const text = await moeLab("score", ...EXAMPLE, "--nki-ratio", "85%", "--accuracy", "0");
  expect(text.stdout).toContain("Score 0.000, with a plain speed-up of 10.00× (reported)");
});

test("a report is scored with its prompt data, and notes stay off standard output", async () => {
  const report = saved("report.json", '{"e2e_model": {"latency_ms_p99": 500, "throughput": 300}}');
  const data = saved("data.csv", "Prompt ID, Base latency, Base throughput\n0,9,9\n1,1000,100\n");
  const unsure = await moeLab("score", report, data);
  expect(unsure.stderr).toMatch(/^moe-lab: .*choose one of the prompts 0, 1 with --prompt\n$/);
  const { stdout, stderr } = await moeLab("score", report, data, "--prompt", "1", "--json");
  expect(JSON.parse(stdout)).toMatchObject({ score: 6, speedUp: 2 });
  expect(stderr).toContain("holds no NKI ratio");
});

test("--run chooses among the runs of a file", async () => {
  const header = "base_latency,base_throughput,accuracy,latency,throughput,nki_flop_ratio";
  const records = saved("records.csv", `${header}\n10,10,1,10,10,0\n10,10,1,5,20,0\n`);
  expect((await moeLab("score", records)).stdout).toMatch(/hold 2 runs[\s\S]*Score 4\.000/);
  expect(JSON.parse((await moeLab("score", records, "--run", "1", "--json")).stdout).score).toBe(1);
  expect((await moeLab("score", records, "--nki-ratio", "1")).stderr).toContain("leave out --nki-ratio");
});

test.each([
  [EXAMPLE, "missing --nki-ratio"],
  [[...EXAMPLE, "--nki-ratio", "99.7"], "must be from 0 to 1"],
  [[...EXAMPLE, "--nki-ratio", "1", "--latency", "0"], "latency must be above 0"],
  [[...EXAMPLE, "--latency", "9,095"], "plain number"],
  [["absent.csv"], "Cannot read absent.csv: there is no such file"],
  [["docs"], "it is a folder"],
])("%j is refused in one line", async (args, message) => {
  const { status, stdout, stderr } = await moeLab("score", ...args);
  expect([status, stdout, stderr.trimEnd().split("\n").length]).toEqual([1, "", 1]);
  expect(stderr).toContain(message);
});
