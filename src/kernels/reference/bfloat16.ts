import type { Matrix } from "../matrix";

/**
 * Round to BF16, in place. A BF16 is the top 16 bits of an FP32: the same
 * range, but 8 significant bits instead of 24, or between 2 and 3 digits.
 */
export function roundToBfloat16(x: Matrix): void {
  const bits = new Uint32Array(x.data.buffer, x.data.byteOffset, x.data.length);
  for (let i = 0; i < bits.length; i++) {
    // Rounding a NaN's bits could turn it into infinity.
    if (Number.isNaN(x.data[i])) continue;
    // Add half a step, less one unless the kept part is odd, so that a tie goes to the even side.
    const keptIsOdd = (bits[i] >>> 16) & 1;
    bits[i] = (bits[i] + 0x7fff + keptIsOdd) & 0xffff0000;
  }
}
