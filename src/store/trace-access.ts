/** The open trace, for other chapters and for readers' own code. With no file open, it is the bundled samples. */
import type { CopyOptions, LayerLoads, TraceCopy } from "../workers/traces/extracts";
import { ensureHeld, traceWorker, useTraceLibrary } from "./trace-library";
import { pickedNow, titleOf, usePicked, useShownTrace } from "./trace-selection";

export type { CopyOptions, LayerLoads, TraceCopy };

export type Named<Value> = Value & { readonly name: string };

/** `key` changes whenever the functions below would answer differently. */
export function useOpenTrace(): { readonly name: string; readonly key: string } {
  const { name, revision } = useShownTrace();
  const { view, layer } = usePicked();
  const generation = useTraceLibrary((library) => library.generation);
  return { name, key: JSON.stringify([view, revision, layer, generation]) };
}

async function heldView() {
  const { view } = pickedNow();
  await ensureHeld(view.id);
  return { view, name: titleOf(view) };
}

/** Of the first MoE layer from `layer` on; by default, of the one selected in the chapter on traces. */
export async function openTraceLoads(
  options: { readonly layer?: number; readonly mostTokens?: number } = {},
): Promise<Named<LayerLoads>> {
  const { layer = pickedNow().layer, mostTokens } = options;
  const { view, name } = await heldView();
  return { name, ...(await traceWorker.call((service) => service.loads(view, layer, mostTokens))) };
}

/** Plain data that shares no memory, so it can be changed or posted anywhere. */
export async function copyOfOpenTrace(options: CopyOptions = {}): Promise<Named<TraceCopy>> {
  const { view, name } = await heldView();
  return { name, ...(await traceWorker.call((service) => service.copy(view, options))) };
}
