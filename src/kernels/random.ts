/** A 32-bit integer hash with good avalanche (MurmurHash3's finaliser). */
function mix(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** Value number `index` of the stream `seed`, uniform on (0, 1). Any part of a stream can be made by itself. */
export function uniformAt(seed: number, index: number): number {
  return (mix(mix(seed) + Math.imul(index, 0x9e3779b9)) + 0.5) / 2 ** 32;
}

/** `count` standard normal values, from number `first` of the stream on (Box-Muller). */
export function normalValues(seed: number, first: number, count: number): Float32Array {
  const values = new Float32Array(count);
  for (let i = 0; i < count; i++) {
    const radius = Math.sqrt(-2 * Math.log(uniformAt(seed, 2 * (first + i))));
    values[i] = radius * Math.cos(2 * Math.PI * uniformAt(seed, 2 * (first + i) + 1));
  }
  return values;
}

/** A 32-bit hash of a text (FNV-1a). Saved notebooks hold it in the ids of a lesson's cells, so it must not change. */
export function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash >>> 0;
}
