// What the three peers share: turning a library's dense experts into the benchmark's workloads.
import type { Expert } from "../../src/kernels/kernels";
import { createMatrix, type Matrix, row } from "../../src/kernels/matrix";
import type { RowWorkload } from "../kernels/contest";
import { type Call, type Entry, enterAs, loadExpert } from "../kernels/page/entrant";

/** Every row of x through every expert, added up by `shares`: for each expert, one number a row. */
export type Mixture = (x: Matrix, shares: readonly Float32Array[]) => Promise<Float32Array>;

export interface Peer {
  start(threads: number): Promise<void>;
  rows(workload: RowWorkload, entry: Entry): Promise<Call>;
  mixture(experts: readonly Expert<Matrix>[], entry: Entry): Promise<Mixture>;
}

/** Each expert gets every token, so the peer runs them all in one call, with no gather or scatter. */
async function denseCall(peer: Peer, entry: Entry): Promise<Call> {
  const { experts, batches } = entry.contest;
  const mixture = await peer.mixture(await Promise.all(experts.map(loadExpert)), entry);
  const shares = batches.map(({ weights }) => Float32Array.from(weights));
  return async () => [await mixture(entry.inputs.x, shares)];
}

/** One call for each expert that was chosen, on its own tokens alone: nothing is padded. */
async function sparseCall(peer: Peer, entry: Entry): Promise<Call> {
  const { x } = entry.inputs;
  const sets: Mixture[] = [];
  for (const stored of entry.contest.experts)
    sets.push(await peer.mixture([await loadExpert(stored)], entry));
  const batches = entry.contest.batches.map(({ expert, tokens, weights }) => ({
    tokens,
    mixture: sets[expert % sets.length],
    gathered: createMatrix(tokens.length, x.cols),
    shares: [Float32Array.from(weights)],
  }));
  const out = new Float32Array(x.data.length);
  return async () => {
    out.fill(0);
    for (const { tokens, mixture, gathered, shares } of batches) {
      for (const [slot, token] of tokens.entries()) gathered.data.set(row(x, token), slot * x.cols);
      scatter(out, await mixture(gathered, shares), tokens, x.cols);
    }
    return [out];
  };
}

function scatter(out: Float32Array, answers: Float32Array, tokens: readonly number[], cols: number): void {
  for (const [slot, token] of tokens.entries()) {
    for (let i = 0; i < cols; i++) out[token * cols + i] += answers[slot * cols + i];
  }
}

/** Checkpoints hold [outputs, inputs]; ONNX and XNNPACK take [inputs, outputs]. */
export function transposed({ rows, cols, data }: Matrix): Matrix {
  const turned = createMatrix(cols, rows);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < cols; j++) turned.data[j * rows + i] = data[i * cols + j];
  }
  return turned;
}

export function enterPeer(peer: Peer): void {
  enterAs(async (entry) => {
    await peer.start(entry.threads);
    const { workload } = entry.contest;
    if (workload === "expert-mlp") return denseCall(peer, entry);
    return workload === "moe-block" ? sparseCall(peer, entry) : peer.rows(workload, entry);
  });
}
