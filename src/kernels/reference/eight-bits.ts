/** A way to spend 8 bits on a number. A code is the byte that is stored. */
export interface ByteFormat {
  readonly largest: number;
  /** The code of the nearest value, a tie going to the even code. Past `largest` it saturates. */
  encode(value: number): number;
  decode(code: number): number;
}

/** Numbers this large have no fraction, so adding one rounds to the nearest whole number, a tie to even. */
const ROUNDER = 1.5 * 2 ** 52;
const roundToEven = (value: number): number => value + ROUNDER - ROUNDER;

/** Whole numbers: even steps. −128 is left out, so that both signs reach equally far. */
const int8: ByteFormat = {
  largest: 127,
  encode: (value) => roundToEven(Math.max(-127, Math.min(127, value))) & 0xff,
  decode: (code) => (code < 128 ? code : code - 256),
};

/** A sign, 4 bits of exponent and 3 of fraction: eight steps from each power of two to the next. */
function e4m3(largest: number): ByteFormat {
  return {
    largest,
    encode(value) {
      const size = Math.min(Math.abs(value), largest);
      // Below 2^−6 the steps stop shrinking, and run evenly down to zero.
      const exponent = Math.max(-6, 31 - Math.clz32(size * 64) - 6);
      const steps = roundToEven((size * 512) / (1 << (exponent + 6)));
      return (value < 0 ? 128 : 0) + 8 * (exponent + 6) + steps;
    },
    decode(code) {
      const exponent = (code >> 3) & 15;
      const fraction = code & 7;
      const size = exponent === 0 ? fraction / 512 : ((8 + fraction) << exponent) / 1024;
      return code < 128 ? size : -size;
    },
  };
}

export const BYTE_FORMATS = {
  int8,
  /** Trainium2's E4M3 keeps its top exponent for infinity and NaN, so it stops at 240. */
  "fp8-240": e4m3(240),
  /** The E4M3 of Qwen's FP8 checkpoints uses that exponent for numbers too, and reaches 448. */
  "fp8-448": e4m3(448),
} as const;

export type ByteFormatName = keyof typeof BYTE_FORMATS;
