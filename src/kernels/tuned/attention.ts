import type { AttentionShape } from "../kernels";
import type { Matrix } from "../matrix";
import type { Machine } from "./machine";

/** As in assembly/attention.ts. */
const [QUERIES, KEYS, PANEL] = [64, 64, 8];

/** A thread's whole working memory. It does not depend on the number of tokens. */
function scratchBytes(headDim: number): number {
  const padded = 4 * Math.ceil(headDim / 4);
  const block = 2 * KEYS * padded + KEYS * PANEL + padded * PANEL;
  return 4 * (block + QUERIES * (4 + 2 * padded));
}

/** Flash attention. Query heads that share a KV head go through its keys together. */
export function attention(
  machine: Machine,
  out: Matrix,
  q: Matrix,
  keys: Matrix,
  values: Matrix,
  { headDim, window = keys.rows }: AttentionShape,
): void {
  const kvHeads = keys.cols / headDim;
  const group = q.cols / keys.cols;
  const reach = Math.min(window, keys.rows);
  machine.call("attention").output(out.data).input(q.data).input(keys.data).input(values.data);
  machine
    .integer(q.rows)
    .integer(keys.rows - q.rows)
    .integer(reach);
  machine.integer(kvHeads).integer(group).integer(headDim).scratchPerThread(scratchBytes(headDim));

  const queries = q.rows * group;
  machine.run(kvHeads * Math.ceil(queries / QUERIES), Math.min(QUERIES, queries + PANEL) * reach * headDim);
}
