import { counted } from "../../plots/format";
import { CATALOGUE, type Dtype } from "../../timing/catalogue";
import type { Workload } from "../../timing/workload";

export const DTYPE_NAMES: Record<Dtype, string> = { bfloat16: "BF16", float32: "FP32" };

/** Such as "RMSNorm in BF16". */
export function kernelTitle({ kernel, dtype }: Workload): string {
  return `${CATALOGUE[kernel].title} in ${DTYPE_NAMES[dtype]}`;
}

export function workloadTitle(workload: Workload): string {
  return `${kernelTitle(workload)}, ${counted(workload.tokens, "token")}`;
}

export const capitalised = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);
