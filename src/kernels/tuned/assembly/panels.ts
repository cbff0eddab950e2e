// Weights are packed in panels of 8 outputs: for each input, those outputs' 8 weights side by side.
// A tile then reads its panel front to back, and never adds across lanes. The inputs are cut into
// spans, and all the panels of a span lie together.

export const PANEL = 8;

/** Outputs and inputs are both padded with zeros to a multiple of 8, so a tile has no ragged edge. */
export function padded(count: i32): i32 {
  return (count + PANEL - 1) & -PANEL;
}

export enum Format {
  Float32,
  Bfloat16,
  Int8,
  Float8,
}

/** The header that packed-weights.ts writes in front of a weight. */
@unmanaged
export class Packed {
  format: Format;
  outputs: i32;
  inputs: i32;
  /** The inputs in a span: a multiple of 8. They share a scale. */
  span: i32;
  panels: usize;
  /** [spans, outputs], or 0 where there are none. */
  scales: usize;
}

/** The panel that begins at `output`, in the span that begins at `input`. */
export function panelAt(weight: Packed, output: i32, input: i32, valueBytes: i32): usize {
  const length = min(weight.span, padded(weight.inputs) - input);
  return weight.panels + ((input * padded(weight.outputs) + output * length) as usize) * valueBytes;
}

/** Moves each row in units of T. A row with half a unit at its end takes a byte along that x's padding cancels. */
function packAs<T>(
  first: i32,
  end: i32,
  weight: Packed,
  source: usize,
  firstRow: i32,
  valueBytes: i32,
): void {
  // BF16 and FP8 are widened from the two halves of a lane, so their order is 0 4 1 5 2 6 3 7.
  const sharesLane = weight.format === Format.Bfloat16 || weight.format === Format.Float8;
  for (let row = first; row < end; row++) {
    const lane = (firstRow + row) % PANEL;
    const place = sharesLane ? 2 * (lane % 4) + lane / 4 : lane;
    for (let input = 0; input < weight.inputs; input += weight.span) {
      const to = panelAt(weight, firstRow + row - lane, input, valueBytes) + (place as usize) * sizeof<T>();
      const from = source + (((row * weight.inputs + input) * valueBytes) as usize);
      const bytes = (min(weight.span, weight.inputs - input) * valueBytes) as usize;
      for (let byte: usize = 0; byte < bytes; byte += sizeof<T>())
        store<T>(to + byte * PANEL, load<T>(from + byte));
    }
  }
}

/** Copies rows into their panels. `source` is row-major, and begins with the weight's row `firstRow`. */
export function pack(first: i32, end: i32, weight: Packed, source: usize, firstRow: i32): void {
  if (weight.format === Format.Float32) packAs<u32>(first, end, weight, source, firstRow, 4);
  else if (weight.format === Format.Bfloat16) packAs<u16>(first, end, weight, source, firstRow, 2);
  else if (weight.format === Format.Float8) packAs<u8>(first, end, weight, source, firstRow, 1);
  // INT8 keeps its inputs in pairs.
  else packAs<u16>(first, end, weight, source, firstRow, 1);
}
