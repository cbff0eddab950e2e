// One target's round, in a process of its own so that fuzz.test.ts can cap its time and memory.
import { writeSync } from "node:fs";
import fc from "fast-check";
import { damage, damaged } from "./damage";
import { checkRefusal, type Target } from "./target";

const [name, runs, seed] = process.argv.slice(2);
const { target }: { target: Target } = await import(`./targets/${name}.ts`);
const samples = await target.samples();
for (const sample of samples) await target.parse(sample);

// Written at once, so that the last line names the input that hung or ran out of memory.
const report = (line: object) => writeSync(1, `${JSON.stringify(line)}\n`);
let refused = 0;
const input = fc.record({ sample: fc.noBias(fc.nat(samples.length - 1)), damage, keepsFrame: fc.boolean() });
await fc.assert(
  fc.asyncProperty(input, async (chosen) => {
    report({ input: fc.stringify(chosen), refused, peakBytes: process.resourceUsage().maxRSS * 1024 });
    try {
      await target.parse(damaged(samples[chosen.sample], chosen.damage, chosen.keepsFrame));
    } catch (error) {
      checkRefusal(error, target);
      refused++;
    }
  }),
  { numRuns: Number(runs), seed: Number(seed) },
);
report({ refused, peakBytes: process.resourceUsage().maxRSS * 1024 });
