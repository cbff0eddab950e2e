import { expect, test } from "vitest";
import { measured, modelled, resultOf } from "../../../tests/support/runs";
import { factorsOfGap } from "./explain";

test.each([
  ["silu", 1, 2, ["Fewer bytes", "Slower through the bytes", "The launch"]],
  ["rmsnorm", 2048, 3000, ["Fewer bytes", "Quicker through the bytes", "The launch"]],
  ["matmul", 512, 90_000, ["Quicker arithmetic", "The launch"]],
] as const)("the reasons for %s's gap at %i tokens multiply to the gap", (kernel, tokens, cpuTime, names) => {
  const factors = factorsOfGap(
    resultOf({ kernel, tokens }, measured(cpuTime)),
    resultOf({ kernel, tokens }, modelled(40)),
  );
  expect(factors.map(({ name }) => name)).toEqual(names);
  expect(factors.reduce((product, { value }) => product * value, 1)).toBeCloseTo(cpuTime / 40, 6);
  expect(factors.at(-1)?.value).toBe(30 / 40);
});
