import { expect, test } from "vitest";
import { toFloat32 } from "../../kernels/weight";
import { allFinite } from "./finite";

const [LARGEST, INFINITY, NEGATIVE_NAN] = [0xff7f, 0x7f80, 0xffc1];

test("a NaN or infinity is found at any place and alignment, and only inside the view", () => {
  for (const bad of [INFINITY, NEGATIVE_NAN]) {
    for (let place = 0; place < 7; place++) {
      const all = new Uint16Array(7).fill(LARGEST).fill(bad, place, place + 1);
      for (let start = 0; start < 3; start++) {
        for (let end = start; end <= 7; end++) {
          const values = all.subarray(start, end);
          const isClean = place < start || place >= end;
          expect([allFinite(values), allFinite(toFloat32(values))]).toEqual([isClean, isClean]);
        }
      }
    }
  }
});
