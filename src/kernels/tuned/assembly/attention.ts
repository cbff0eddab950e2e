import { at, loadUpTo, multiplyAdd, storeUpTo } from "./simd";
import { exponentiate } from "./softmax";

/** The lane sums of four vectors, as one vector. */
function sumEach(a: v128, b: v128, c: v128, d: v128): v128 {
  const ab = f32x4.add(f32x4.shuffle(a, b, 0, 4, 1, 5), f32x4.shuffle(a, b, 2, 6, 3, 7));
  const cd = f32x4.add(f32x4.shuffle(c, d, 0, 4, 1, 5), f32x4.shuffle(c, d, 2, 6, 3, 7));
  return f32x4.add(f32x4.shuffle(ab, cd, 0, 1, 4, 5), f32x4.shuffle(ab, cd, 2, 3, 6, 7));
}

function addProduct(sum: v128, query: v128, key: usize, left: i32): v128 {
  return inline.always(multiplyAdd(query, inline.always(loadUpTo(key, left, 0)), sum));
}

/** Four keys at a time. Past the last key it repeats that one, and stores nothing. */
function scoreKeys(scores: usize, query: usize, keys: usize, seen: i32, kvCols: i32, headDim: i32): void {
  const scale = f32x4.splat(1 / sqrt<f32>(headDim as f32));
  for (let key = 0; key < seen; key += 4) {
    const key0 = at(keys, key * kvCols);
    const key1 = at(keys, min(key + 1, seen - 1) * kvCols);
    const key2 = at(keys, min(key + 2, seen - 1) * kvCols);
    const key3 = at(keys, min(key + 3, seen - 1) * kvCols);
    let sum0 = f32x4.splat(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    for (let i = 0; i < headDim; i += 4) {
      const lanes = inline.always(loadUpTo(at(query, i), headDim - i, 0));
      sum0 = inline.always(addProduct(sum0, lanes, at(key0, i), headDim - i));
      sum1 = inline.always(addProduct(sum1, lanes, at(key1, i), headDim - i));
      sum2 = inline.always(addProduct(sum2, lanes, at(key2, i), headDim - i));
      sum3 = inline.always(addProduct(sum3, lanes, at(key3, i), headDim - i));
    }
    const sums = inline.always(sumEach(sum0, sum1, sum2, sum3));
    inline.always(storeUpTo(at(scores, key), seen - key, f32x4.mul(sums, scale)));
  }
}

/** Sixteen channels at a time, so that the running sums stay in registers. */
function averageValues(
  out: usize,
  terms: usize,
  total: f32,
  values: usize,
  seen: i32,
  kvCols: i32,
  headDim: i32,
): void {
  const scale = f32x4.splat(1 / total);
  for (let i = 0; i < headDim; i += 16) {
    let sum0 = f32x4.splat(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    for (let key = 0; key < seen; key++) {
      const term = v128.load32_splat(at(terms, key));
      const value = at(values, key * kvCols + i);
      sum0 = inline.always(multiplyAdd(term, v128.load(value), sum0));
      sum1 = inline.always(multiplyAdd(term, v128.load(value, 16), sum1));
      sum2 = inline.always(multiplyAdd(term, v128.load(value, 32), sum2));
      sum3 = inline.always(multiplyAdd(term, v128.load(value, 48), sum3));
    }
    inline.always(storeUpTo(at(out, i), headDim - i, f32x4.mul(sum0, scale)));
    inline.always(storeUpTo(at(out, i + 4), headDim - i - 4, f32x4.mul(sum1, scale)));
    inline.always(storeUpTo(at(out, i + 8), headDim - i - 8, f32x4.mul(sum2, scale)));
    inline.always(storeUpTo(at(out, i + 12), headDim - i - 12, f32x4.mul(sum3, scale)));
  }
}

/** One head: out, q, keys and values point at its first column. scores: room for one row of scores. */
export function attendHead(
  out: usize,
  q: usize,
  keys: usize,
  values: usize,
  scores: usize,
  tokens: i32,
  firstPosition: i32,
  window: i32,
  qCols: i32,
  kvCols: i32,
  headDim: i32,
): void {
  for (let token = 0; token < tokens; token++) {
    const end = firstPosition + token + 1;
    const seen = min(end, window);
    const skipped = (end - seen) * kvCols;
    scoreKeys(scores, at(q, token * qCols), at(keys, skipped), seen, kvCols, headDim);
    const total = exponentiate(scores, scores, seen);
    averageValues(at(out, token * qCols), scores, total, at(values, skipped), seen, kvCols, headDim);
  }
}
