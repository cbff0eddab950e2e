import type { Matrix } from "../matrix";
import { bytesPerValue, type Weight } from "../weight";
import { at, withFrame } from "./frame";
import { type Machine, ranges } from "./machine";
import { BLOCK } from "./packed-weights";

/** Tokens are taken in batches whose inputs stay in a core's L2 cache while the weights stream past. */
const BATCH_BYTES = 512 * 1024;

export function tokensPerBatch(inputs: number): number {
  const wholeTiles = Math.floor(BATCH_BYTES / (4 * inputs) / 4);
  return 4 * Math.max(1, wholeTiles);
}

/** Threads split the outputs, so each reads only its own part of the weights. */
export function matmul(machine: Machine, out: Matrix, x: Matrix, weight: Weight): Promise<void> {
  const { rows: outputs, cols: inputs } = weight;
  return machine.weights.use([weight], (addressOf) =>
    withFrame(machine.arena, (frame) => {
      const [to, from] = [frame.output(out.data), frame.input(x.data)];
      const packed = [addressOf(weight), bytesPerValue(weight.dtype)];
      for (const [token, tokens] of ranges(x.rows, tokensPerBatch(inputs))) {
        const batch = [at(to, token * outputs), at(from, token * inputs)];
        machine.runSplit(Math.ceil(outputs / BLOCK), tokens * inputs * BLOCK, (block, blocks) => {
          const end = Math.min(outputs, (block + blocks) * BLOCK);
          return ["matmul", ...batch, ...packed, tokens, inputs, outputs, block * BLOCK, end];
        });
      }
    }),
  );
}
