import type { Matrix } from "../matrix";
import type { Weight } from "../weight";
import type { Machine } from "./machine";
import { BLOCK, blocksOf, type PackedWeights } from "./packed-weights";

/** Tokens are taken in batches whose inputs stay in a core's L2 cache while the weights stream past. */
const BATCH_BYTES = 512 * 1024;
const LONGEST_BATCH = 64;
/** As in assembly/tile.ts. */
export const TILE_BYTES = 128;

/** What a kernel returns when it had nothing to wait for. An async function would make a new promise. */
export const DONE: Promise<void> = Promise.resolve();

export function tokensPerBatch(inputs: number): number {
  const wholeTiles = Math.floor(BATCH_BYTES / (4 * inputs) / 4);
  return Math.min(LONGEST_BATCH, 4 * Math.max(1, wholeTiles));
}

/** Threads split the outputs, so each reads only its own part of the weights. */
export function matmul(
  machine: Machine,
  packed: PackedWeights,
  out: Matrix,
  x: Matrix,
  weight: Weight,
): Promise<void> {
  const address = packed.pin(weight);
  if (!address) return loadFirst(machine, packed, out, x, weight);
  try {
    const batch = Math.max(1, Math.min(x.rows, tokensPerBatch(x.cols)));
    machine.call("matmul").output(out.data).input(x.data).integer(address).integer(x.rows).integer(batch);
    machine.scratchPerThread(TILE_BYTES + 4 * batch * x.cols);
    machine.run(Math.ceil(x.rows / batch) * blocksOf(weight.rows), batch * x.cols * BLOCK);
  } finally {
    packed.unpinAll();
  }
  return DONE;
}

async function loadFirst(
  machine: Machine,
  packed: PackedWeights,
  out: Matrix,
  x: Matrix,
  weight: Weight,
): Promise<void> {
  await packed.load([weight]);
  await matmul(machine, packed, out, x, weight);
}
