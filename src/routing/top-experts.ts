let best = new Int32Array(0);

/**
 * The `wanted` highest of `count` scores from `start` on, best first; a tie goes to the lower id.
 * Called millions of times, so the result is one shared array, good until the next call.
 */
export function topExperts(
  scores: ArrayLike<number>,
  start: number,
  count: number,
  wanted: number,
): Int32Array {
  if (best.length !== wanted) best = new Int32Array(wanted);
  let bar = -Infinity;
  for (let expert = 0; expert < count; expert++) {
    const score = scores[start + expert];
    if (expert >= wanted && !(score > bar)) continue;
    let rank = Math.min(expert, wanted - 1);
    for (; rank > 0 && scores[start + best[rank - 1]] < score; rank--) best[rank] = best[rank - 1];
    best[rank] = expert;
    if (expert >= wanted - 1) bar = scores[start + best[wanted - 1]];
  }
  return best;
}
