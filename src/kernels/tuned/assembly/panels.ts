// Weights are packed in panels of 8 outputs: for each input, those outputs' 8 weights side by side.
// A tile then reads its panels front to back, and never adds across lanes.

export const PANEL = 8;
/** Outputs are padded with zeros to whole blocks of four panels. */
export const BLOCK = 4 * PANEL;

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
  /** How many inputs in a row share a scale. */
  span: i32;
  panels: usize;
  /** [spans, outputs], or 0 where there are none. */
  scales: usize;
}

function packAs<T>(first: i32, end: i32, weight: Packed, source: usize, firstRow: i32): void {
  const inputs = weight.inputs;
  for (let row = first; row < end; row++) {
    const output = firstRow + row;
    const lane = output % PANEL;
    let to = weight.panels + (((output - lane) * inputs + lane) as usize) * sizeof<T>();
    let from = source + ((row * inputs) as usize) * sizeof<T>();
    for (let input = 0; input < inputs; input++) {
      store<T>(to, load<T>(from));
      to += PANEL * sizeof<T>();
      from += sizeof<T>();
    }
  }
}

/** Copies rows into their panels. `source` is row-major, and begins with the weight's row `firstRow`. */
export function pack(first: i32, end: i32, weight: Packed, source: usize, firstRow: i32): void {
  if (weight.format === Format.Float32) packAs<u32>(first, end, weight, source, firstRow);
  else if (weight.format === Format.Bfloat16) packAs<u16>(first, end, weight, source, firstRow);
  else packAs<u8>(first, end, weight, source, firstRow);
}
