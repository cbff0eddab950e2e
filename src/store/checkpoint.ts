import { create } from "zustand";
import type { Checkpoint, RealSource } from "../workers/lab/input";
import type { Answer } from "../workers/lab/queries";
import { request, useAnswers } from "./answers";
import { setSource } from "./notebook";

/** The real model that the reader is choosing, or has chosen. */
interface CheckpointState {
  readonly checkpoint?: Checkpoint;
  readonly price?: Answer<"checkpointPrice">;
  readonly isPricing: boolean;
  readonly failure?: string;
  /** The last one that was run, to come back to. */
  readonly loaded?: RealSource;
  readonly cache?: Answer<"cacheUse">;
}

export const useCheckpoint = create<CheckpointState>(() => ({ isPricing: false }));

let lastId = 0;
let lastPricing = 0;

/** Without a depth, prices the whole model. A refresh leaves the price on show usable meanwhile. */
export async function priceDepth(depth: number | undefined, isRefresh = false): Promise<void> {
  const { checkpoint } = useCheckpoint.getState();
  if (!checkpoint) return;
  const pricing = ++lastPricing;
  // The model's own tokenizer is part of the download, so the current one's count stands in.
  const tokens = useAnswers.getState().overview?.data?.trace.tokenCount ?? 0;
  if (!isRefresh) useCheckpoint.setState({ isPricing: true, failure: undefined });
  try {
    const price = await request("checkpointPrice", { checkpoint, depth, tokens });
    if (pricing === lastPricing) useCheckpoint.setState({ price, isPricing: false });
  } catch (error) {
    const { name, message } = error as Error;
    if (pricing !== lastPricing) return;
    if (name === "Cancelled") return priceDepth(depth, isRefresh);
    useCheckpoint.setState({ failure: message, isPricing: false });
  }
}

/** Brings the price and the cache's size up to date, after a download or with `clear`. */
export async function refreshCosts(clear = false): Promise<void> {
  // A browser that refuses storage has no cache to report on.
  const cache = await request("cacheUse", { clear }).catch(() => undefined);
  if (cache) useCheckpoint.setState({ cache });
  const { price, isPricing } = useCheckpoint.getState();
  if (price && !isPricing) await priceDepth(price.depth, true);
}

export function chooseCheckpoint(place: Omit<Checkpoint, "id">): Promise<void> {
  useCheckpoint.setState({ checkpoint: { ...place, id: ++lastId }, price: undefined });
  return priceDepth(1);
}

export function runCheckpoint(): void {
  const { checkpoint, price } = useCheckpoint.getState();
  if (!checkpoint || !price) return;
  const loaded: RealSource = { kind: "real", checkpoint, depth: price.depth };
  useCheckpoint.setState({ loaded });
  setSource(loaded);
}
