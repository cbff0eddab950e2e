import { sliceWeight, type Weight } from "../../kernels/weight";
import type { ByteRange } from "./files";

/** A weight that may know where its rows lie, so that reading them can be planned and priced. */
export interface StoredWeight extends Weight {
  locate?(firstRow: number, rowCount: number): ByteRange[];
}

export function rangesOf(weights: readonly StoredWeight[]): ByteRange[] {
  return weights.flatMap((weight) => weight.locate?.(0, weight.rows) ?? []);
}

export function sliceStored(weight: StoredWeight, firstRow: number, rows: number): StoredWeight {
  return {
    ...sliceWeight(weight, firstRow, rows),
    locate: (first, count) => weight.locate?.(firstRow + first, count) ?? [],
  };
}
