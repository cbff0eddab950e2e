import { createMatrix, type Matrix } from "../matrix";
import { BYTE_FORMATS, type ByteFormatName } from "./eight-bits";

export interface Quantisation {
  readonly format: ByteFormatName;
  /** Which weights share a scale: all of them, a row (one output channel), or a block of 128 × 128. */
  readonly scaling: "tensor" | "channel" | "block";
}

export interface QuantisedMatrix extends Quantisation {
  readonly rows: number;
  readonly cols: number;
  /** [rows, cols]: one byte a weight. */
  readonly codes: Uint8Array;
  /** One a group: [1, 1], [rows, 1], or [rows / 128, cols / 128] rounded up. */
  readonly scales: Matrix;
}

export const SCALE_BLOCK = 128;

/**
 * Quantise: store each weight in one byte. The weights of a group share a scale, which stretches
 * the format's largest value over the largest of them. An outlier coarsens only its own group.
 *
 * weight: [outputs, inputs].
 */
export function quantise(weight: Matrix, { format, scaling }: Quantisation): QuantisedMatrix {
  const { rows, cols, data } = weight;
  const { largest, encode } = BYTE_FORMATS[format];
  const { scaleRows, scaleCols, groupOf } = scaleGroups(rows, cols, scaling);

  const absMax = new Float32Array(scaleRows * scaleCols);
  for (let i = 0; i < data.length; i++) absMax[groupOf(i)] = Math.max(absMax[groupOf(i)], Math.abs(data[i]));
  if (!absMax.every(Number.isFinite))
    throw new RangeError("Weights with NaN or infinity cannot be quantised");
  // Any scale would do for a group of zeros, except 0.
  const scales = absMax.map((size) => Math.fround(size / largest) || 1);

  const codes = new Uint8Array(data.length);
  for (let i = 0; i < data.length; i++) codes[i] = encode(Math.fround(data[i] / scales[groupOf(i)]));
  return { format, scaling, rows, cols, codes, scales: createMatrix(scaleRows, scaleCols, scales) };
}

/** The weights that the model now computes with: each code's value, times its group's scale. */
export function dequantise({ format, scaling, rows, cols, codes, scales }: QuantisedMatrix): Matrix {
  const { decode } = BYTE_FORMATS[format];
  const { groupOf } = scaleGroups(rows, cols, scaling);
  const weight = createMatrix(rows, cols);
  for (let i = 0; i < codes.length; i++) weight.data[i] = decode(codes[i]) * scales.data[groupOf(i)];
  return weight;
}

/** The shape of the scales, and which of them belongs to weight number `index`. */
export function scaleGroups(rows: number, cols: number, scaling: Quantisation["scaling"]) {
  const [height, width] = { tensor: [rows, cols], channel: [1, cols], block: [SCALE_BLOCK, SCALE_BLOCK] }[
    scaling
  ];
  const [scaleRows, scaleCols] = [Math.ceil(rows / height), Math.ceil(cols / width)];
  const groupOf = (index: number): number =>
    Math.floor(index / cols / height) * scaleCols + Math.floor((index % cols) / width);
  return { height, scaleRows, scaleCols, groupOf };
}
