import type { WeightValues } from "../kernels/weight";

function decodeFloat(bits: number, exponentBits: number, fractionBits: number): number {
  const sign = bits >> (exponentBits + fractionBits) ? -1 : 1;
  const exponent = (bits >> fractionBits) % 2 ** exponentBits;
  const fraction = (bits % 2 ** fractionBits) / 2 ** fractionBits;
  const bias = 2 ** (exponentBits - 1) - 1;
  return sign * (exponent === 0 ? fraction * 2 ** (1 - bias) : (1 + fraction) * 2 ** (exponent - bias));
}

/** E4M3 has no infinity: only the two all-ones patterns are NaN, so its largest value is 448. */
function decodeE4m3(bits: number): number {
  return (bits & 0x7f) === 0x7f ? Number.NaN : decodeFloat(bits, 4, 3);
}

function decodeFloat16(bits: number): number {
  if ((bits & 0x7c00) !== 0x7c00) return decodeFloat(bits, 5, 10);
  if (bits & 0x3ff) return Number.NaN;
  return bits & 0x8000 ? -Infinity : Infinity;
}

/** Decodes by look-up, in a table made on first use. */
function byTable(
  patterns: number,
  decode: (bits: number) => number,
): (stored: ArrayLike<number>) => Float32Array {
  let table: Float32Array | undefined;
  return (stored) => {
    table ??= Float32Array.from({ length: patterns }, (_, bits) => decode(bits));
    const values = new Float32Array(stored.length);
    for (let i = 0; i < stored.length; i++) values[i] = table[stored[i]];
    return values;
  };
}

/** safetensors promises no alignment, and a typed array needs it. */
export function view<Values>(
  type: { new (buffer: ArrayBufferLike, offset: number, length: number): Values; BYTES_PER_ELEMENT: number },
  bytes: Uint8Array,
): Values {
  const aligned = bytes.byteOffset % type.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  return new type(aligned.buffer, aligned.byteOffset, aligned.length / type.BYTES_PER_ELEMENT);
}

export const widenFloat16 = byTable(2 ** 16, decodeFloat16);

/** BF16 and FP32 stay as they are stored. The others widen to FP32, which holds them exactly. */
export const DECODERS = new Map<string, (bytes: Uint8Array) => WeightValues>([
  ["BF16", (bytes) => view<Uint16Array>(Uint16Array, bytes)],
  ["F32", (bytes) => view<Float32Array>(Float32Array, bytes)],
  ["F16", (bytes) => widenFloat16(view<Uint16Array>(Uint16Array, bytes))],
  ["F8_E4M3", byTable(2 ** 8, decodeE4m3)],
]);
