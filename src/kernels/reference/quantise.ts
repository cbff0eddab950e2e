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
  const { scaleRows, scaleCols, runs } = scaleGroups(rows, cols, scaling);

  const absMax = new Float32Array(scaleRows * scaleCols);
  for (const { group, first, end } of runs()) {
    for (let i = first; i < end; i++) absMax[group] = Math.max(absMax[group], Math.abs(data[i]));
  }
  if (!absMax.every(Number.isFinite))
    throw new RangeError("Weights with NaN or infinity cannot be quantised");
  // Any scale would do for a group of zeros, except 0.
  const scales = absMax.map((size) => Math.fround(size / largest) || 1);

  const codes = new Uint8Array(data.length);
  for (const { group, first, end } of runs()) {
    for (let i = first; i < end; i++) codes[i] = encode(Math.fround(data[i] / scales[group]));
  }
  return { format, scaling, rows, cols, codes, scales: createMatrix(scaleRows, scaleCols, scales) };
}

/** The weights that the model now computes with: each code's value, times its group's scale. */
export function dequantise({ format, scaling, rows, cols, codes, scales }: QuantisedMatrix): Matrix {
  const { decode } = BYTE_FORMATS[format];
  const weight = createMatrix(rows, cols);
  for (const { group, first, end } of scaleGroups(rows, cols, scaling).runs()) {
    for (let i = first; i < end; i++) weight.data[i] = decode(codes[i]) * scales.data[group];
  }
  return weight;
}

/** The shape of the scales, and which of them belongs to each weight. */
export function scaleGroups(rows: number, cols: number, scaling: Quantisation["scaling"]) {
  const [height, width] = { tensor: [rows, cols], channel: [1, cols], block: [SCALE_BLOCK, SCALE_BLOCK] }[
    scaling
  ];
  const [scaleRows, scaleCols] = [Math.ceil(rows / height), Math.ceil(cols / width)];
  const groupOf = (row: number, col: number) =>
    Math.floor(row / height) * scaleCols + Math.floor(col / width);
  /** Every stretch of a row that has one scale, as indices into the weights. */
  function* runs() {
    for (let row = 0; row < rows; row++) {
      for (let col = 0; col < cols; col += width) {
        yield {
          group: groupOf(row, col),
          first: row * cols + col,
          end: row * cols + Math.min(cols, col + width),
        };
      }
    }
  }
  return { height, scaleRows, scaleCols, groupOf, runs };
}
