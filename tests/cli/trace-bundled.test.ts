import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { moeLab, scratchFolder } from "../support/cli";

const [expected] = JSON.parse(readFileSync("src/model/fixtures/bundled.json", "utf8")).cases;

test.each(["reference", "tuned"])(
  "--json on the %s engine gives transformers' routing for a prompt",
  async (engine) => {
    const { status, stdout } = await moeLab("trace", "--prompt", expected.text, "--engine", engine, "--json");
    expect(status).toBe(0);
    const { layers, nextLogits } = JSON.parse(stdout);
    const near = (values) => values.map((value) => expect.closeTo(value, 3));
    expect(layers).toEqual(
      expected.layers.map(({ layer, experts, weights }) => ({ layer, experts, weights: weights.map(near) })),
    );
    expect(nextLogits).toEqual(near(expected.nextLogits));
  },
);

test("without --json it prints a table, in which a prompt's escape codes are only text", async () => {
  const { stdout } = await moeLab("trace", "--prompt", "\u001b[31m red");
  expect(stdout).toContain("Layer 2: expert (weight), best first");
  expect(stdout).toContain("U+001B");
  expect(stdout).not.toContain("\u001b");
});

test.each([
  [[], /--prompt/],
  [["--prompt", ""], /prompt is empty/],
  [["--prompt", "a", "--ids", "1"], /cannot be used with/],
  [["--ids", "1,x"], /token ids separated by commas/],
  [["--ids", "1,99999"], /id 99999 is outside/],
  [["--ids", Array(1025).fill(1).join()], /1025 tokens .* limit of 1024/],
  [["--ids", "1", "--engine", "gpu"], /reference, tuned/],
  [["--ids", "1", "--model", "./no such folder"], /no such folder/],
])("bad arguments give one plain line: %#", async (args, message) => {
  const { status, stdout, stderr } = await moeLab("trace", "--json", ...args);
  expect([status, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/^moe-lab: [^\n]+\n$/);
  expect(stderr).toMatch(message);
});

test("a folder without a model names the missing file", async () => {
  expect((await moeLab("trace", "--ids", "1", "--model", scratchFolder())).stderr).toMatch(
    /has no config\.json/,
  );
});
