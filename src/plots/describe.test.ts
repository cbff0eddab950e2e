import { expect, test } from "vitest";
import { describeRows } from "./describe";

test.each([
  [[], "It has no data."],
  [
    [0.25, Number.NaN, -3, 1200].map((Share, Expert) => ({ Expert, Share })),
    "4 rows of data. Share runs from −3 (Expert 2) to 1,200 (Expert 3), apart from 1 NaN.",
  ],
  [
    [
      { tokens: 1, source: "modelled", time: 2.5 },
      { tokens: 64, source: "measured", time: 90 },
    ],
    "2 rows of data. time runs from 2.500 (tokens 1, source modelled) to 90 (tokens 64, source measured).",
  ],
  [[0, 1].map((x) => ({ x, y: 7, z: Number.NaN })), "2 rows of data. y is always 7. z is NaN throughout."],
])("%j is put into words", (rows, words) => {
  expect(describeRows(rows)).toBe(words);
});
