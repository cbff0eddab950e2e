import type { Context } from "../context";
import type { Checkpoint } from "../input";

/** Without a depth, the price of the whole model. */
export function checkpointPrice(
  { lab }: Context,
  args: { checkpoint: Checkpoint; depth?: number; tokens: number },
) {
  return lab.realModels.price(args.checkpoint, args.depth, args.tokens);
}

export async function cacheUse({ lab: { realModels } }: Context, { clear }: { clear: boolean }) {
  if (clear) await realModels.clearCache();
  return { usedBytes: await realModels.cache.usedBytes(), limitBytes: realModels.cache.limitBytes };
}
