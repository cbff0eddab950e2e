/** `moe-lab run --trace`: a workload's routing, from one layer of a person's capture. */
import { expertLoads, openTrace } from "../../routing";
import { sourceAt } from "../stats/source";

export interface TraceSettings {
  readonly experts: number;
  /** Absent when the trace holds only totals. */
  readonly topK?: number;
  readonly loads: number[];
}

export async function settingsFromTrace(place: string, layerNumber?: number): Promise<TraceSettings> {
  const { trace } = await openTrace(await sourceAt(place));
  const numbers = trace.layers.map(({ layer }) => layer);
  const layer = trace.layers[layerNumber === undefined ? 0 : numbers.indexOf(layerNumber)];
  if (!layer)
    throw new Error(
      `${place} has no layer ${layerNumber}: its layers go from ${numbers[0]} to ${numbers.at(-1)}`,
    );
  return { experts: trace.expertCount, topK: trace.topK || undefined, loads: expertLoads(trace, layer) };
}
