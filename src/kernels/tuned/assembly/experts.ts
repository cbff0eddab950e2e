// The fused expert MLP, in two jobs. Both split the weights, not the tokens, so the threads stay
// even however the router chose, and each weight is read by one of them.

import { swiglu } from "./elementwise";
import { interleave, slotAt } from "./interleave";
import { multiply } from "./matmul";
// biome-ignore lint/style/useImportType: AssemblyScript has no type imports
import { BLOCK, Packed } from "./panels";
import { ownScratch } from "./scratch";
import { at } from "./simd";
import { TILE_BYTES } from "./tile";

/** A batch of the slots that chose one expert, as experts.ts writes it. */
@unmanaged
class Batch {
  gate: Packed;
  up: Packed;
  down: Packed;
  firstSlot: i32;
  count: i32;
}

function batchAt(batches: usize, index: i32): Batch {
  return changetype<Batch>(batches + (index as usize) * offsetof<Batch>());
}

/**
 * Gather, gate, up and SiLU. An item is one block of neurons for one batch.
 * neurons: [slots, widest], left interleaved for `expertsDown`.
 * Scratch: a tile's sums, then a batch's inputs, its gate and its up.
 */
export function expertsUp(
  first: i32,
  end: i32,
  neurons: usize,
  x: usize,
  batches: usize,
  slots: usize,
  widest: i32,
  scratch: usize,
  scratchBytes: i32,
): void {
  const sums = ownScratch(scratch, scratchBytes);
  const blocks = (widest + BLOCK - 1) / BLOCK;
  for (let index = first / blocks; index * blocks < end; index++) {
    const batch = batchAt(batches, index);
    const count = batch.count;
    const hidden = batch.gate.inputs;
    const width = batch.gate.outputs;
    const from = max(first - index * blocks, 0) * BLOCK;
    const to = min((end - index * blocks) * BLOCK, width);
    if (from >= to) continue;

    const gathered = sums + TILE_BYTES;
    const gate = at(gathered, count * hidden);
    const up = at(gate, count * width);
    interleave(gathered, x, hidden, changetype<usize>(slotAt(slots, batch.firstSlot)), count, 0, hidden);
    multiply(gate, 0, gathered, count, batch.gate, from, to, sums);
    multiply(up, 0, gathered, count, batch.up, from, to, sums);
    for (let row = 0; row < count; row++) {
      swiglu(at(gate, row * width + from), at(up, row * width + from), to - from);
    }
    interleave(at(neurons, batch.firstSlot * widest), gate, width, 0, count, from, to);
  }
}

/**
 * Down, and the weighted scatter. An item is one block of out's columns, for every batch in turn:
 * no two threads add to one number, and the order of the additions never changes.
 */
export function expertsDown(
  first: i32,
  end: i32,
  out: usize,
  neurons: usize,
  batches: usize,
  batchCount: i32,
  slots: usize,
  widest: i32,
  scratch: usize,
  scratchBytes: i32,
): void {
  const sums = ownScratch(scratch, scratchBytes);
  for (let index = 0; index < batchCount; index++) {
    const batch = batchAt(batches, index);
    const own = changetype<usize>(slotAt(slots, batch.firstSlot));
    const to = min(end * BLOCK, batch.down.outputs);
    multiply(
      out,
      own,
      at(neurons, batch.firstSlot * widest),
      batch.count,
      batch.down,
      first * BLOCK,
      to,
      sums,
    );
  }
}
