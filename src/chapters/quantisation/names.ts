import type { ByteFormatName } from "../../kernels/reference/eight-bits";
import type { Quantisation } from "../../kernels/reference/quantise";
import { COLOR } from "../../plots/chart";

export const FORMATS: readonly { value: ByteFormatName; label: string; color: string }[] = [
  { value: "int8", label: "INT8", color: COLOR.main },
  { value: "fp8-240", label: "FP8 to 240", color: COLOR.key },
  { value: "fp8-448", label: "FP8 to 448", color: COLOR.other },
];

export const SCALINGS: readonly { value: Quantisation["scaling"]; label: string }[] = [
  { value: "tensor", label: "Matrix" },
  { value: "channel", label: "Channel" },
  { value: "block", label: "Block" },
];

/** Errors are small and close together, so they keep two digits where `percent` would round them away. */
export const finePercent = (share: number) =>
  share > 0 && share < 1e-5 ? "<0.001%" : `${Number((100 * share).toPrecision(2))}%`;
