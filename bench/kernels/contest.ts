// What Node, the page's workers and the PyTorch process all agree on.
import type { Expert } from "../../src/kernels/kernels";
import type { ExpertBatch } from "../../src/kernels/reference/batched-experts";

/** A matrix as a file of FP32 values. Every engine gets the same values. */
export interface Stored {
  readonly file: string;
  readonly rows: number;
  readonly cols: number;
  /** How the values were made, where that is quicker than fetching them. */
  readonly stream?: { seed: number; scale: number; offset: number };
}

export const ROW_WORKLOADS = ["rmsnorm", "add-rmsnorm", "silu", "softmax", "rope"] as const;
export type RowWorkload = (typeof ROW_WORKLOADS)[number];

/** The inputs that are handed over anew in every call. */
export const ACTIVATIONS = ["x", "residual", "q", "k"];

export interface Contest {
  readonly workload: RowWorkload | "expert-mlp" | "moe-block";
  readonly tokens: number;
  readonly inputs: Readonly<Record<string, Stored>>;
  /** The reference kernels' outputs. */
  readonly expected: readonly Stored[];
  readonly epsilon: number;
  /** Expert e has the weights at e % length. */
  readonly experts: readonly Expert<Stored>[];
  /** The router's decision. moe-lab works it out on the clock; the others are handed it. */
  readonly batches: readonly ExpertBatch[];
  readonly topK: number;
}

/** One engine, ready for one contest. */
export interface Contestant {
  /** Its largest difference from the expected outputs, as a share of their largest value. */
  error(): Promise<number>;
  /** Makes calls for at least `ms`, after one that is not timed. Returns milliseconds a call. */
  time(ms: number): Promise<number>;
  close(): Promise<void>;
}

/** An engine's name is its library's, then after a comma its variants: "moe-lab, INT8". */
export function parseEngine(engine: string): { library: string; variants: string[] } {
  const [library, ...variants] = engine.split(", ");
  return { library, variants };
}

/** The operations of the experts' three products, and the bytes of the weights that they read in BF16. */
export function expertWork({ experts: [{ gate }], batches }: Contest): { flops: number; bytes: number } {
  const values = 3 * gate.rows * gate.cols;
  const slots = batches.reduce((sum, batch) => sum + batch.tokens.length, 0);
  return { flops: 2 * values * slots, bytes: 2 * values * batches.length };
}
